package main

import (
	"bufio"
	"crypto/sha256"
	"fmt"
	"os"
	"strconv"
	"time"

	"github.com/aliyun/aliyun-tablestore-go-sdk/tunnel"
	"github.com/aliyun/aliyun-tablestore-go-sdk/tunnel/protocol"
	"github.com/golang/protobuf/proto"
)

// decode makes the calls that the SDK makes to get from the body of a ReadRecords reply to its records.
func decode(page []byte) (records []*tunnel.Record) {
	var reply protocol.ReadRecordsResponse
	must(0, proto.Unmarshal(page, &reply))
	for _, raw := range reply.Records {
		action := must(tunnel.ParseActionType(raw.ActionType))
		records = append(records, must(tunnel.DeserializeRecordFromRawBytes(raw.Record, raw.OriginRecord, action)))
	}
	return records
}

func meanMs(page []byte, seconds float64) float64 {
	began := time.Now()
	count := 0.0
	for ; count == 0 || time.Since(began).Seconds() < seconds; count++ {
		decode(page)
	}
	return time.Since(began).Seconds() * 1000 / count
}

// timeDecoding prints each file's digest. Then it decodes the last for as many seconds as each line of stdin asks.
func timeDecoding(files []string) {
	var page []byte
	for _, file := range files {
		page = must(os.ReadFile(file))
		digest := sha256.New()
		for _, record := range decode(page) {
			fmt.Fprintln(digest, line(record))
		}
		fmt.Printf("%x\n", digest.Sum(nil))
	}
	for input := bufio.NewScanner(os.Stdin); input.Scan(); {
		fmt.Println(meanMs(page, must(strconv.ParseFloat(input.Text(), 64))))
	}
}
