// Drives the official Go SDK. Each command prints lines for ../index.js or a test to read.
package main

import (
	"fmt"
	"io"
	"log"
	"os"
	"strconv"
	"time"

	"github.com/aliyun/aliyun-tablestore-go-sdk/tunnel"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func client() tunnel.TunnelClient {
	env := os.Getenv
	return tunnel.NewTunnelClient(env("PEER_ENDPOINT"), env("PEER_INSTANCE"), env("PEER_KEY_ID"), env("PEER_KEY_SECRET"))
}

// create takes a window that is empty, or a start and an end in ms.
func create(table, name, kind string, window []string) {
	request := &tunnel.CreateTunnelRequest{TableName: table, TunnelName: name, Type: tunnel.TunnelType(kind)}
	if len(window) > 0 {
		nanoseconds := func(ms string) uint64 { return must(strconv.ParseUint(ms, 10, 64)) * 1e6 }
		request.StreamTunnelConfig = &tunnel.StreamTunnelConfig{StartOffset: nanoseconds(window[0]), EndOffset: nanoseconds(window[1])}
	}
	fmt.Println(must(client().CreateTunnel(request)).TunnelId)
}

func describe(table, name string) {
	for _, listed := range must(client().ListTunnel(&tunnel.ListTunnelRequest{})).Tunnels {
		fmt.Println("listed", listed.TunnelName)
	}
	reply := must(client().DescribeTunnel(&tunnel.DescribeTunnelRequest{TableName: table, TunnelName: name}))
	fmt.Println(reply.Tunnel.TunnelId, reply.Tunnel.TunnelType, reply.Tunnel.Stage)
	for _, channel := range reply.Channels {
		fmt.Println(channel.ChannelId, channel.ChannelType, channel.ChannelStatus)
	}
}

// follow prints each record until stdin ends.
func follow(tunnelID string) {
	// Left to itself, the SDK logs to a file in the working directory.
	daemon := tunnel.NewTunnelDaemon(client(), tunnelID, &tunnel.TunnelWorkerConfig{
		HeartbeatInterval: 200 * time.Millisecond,
		BackoffConfig:     &tunnel.ChannelBackoffConfig{MaxDelay: 200 * time.Millisecond},
		LogWriteSyncer:    zapcore.AddSync(io.Discard),
		ProcessorFactory: &tunnel.SimpleProcessFactory{
			CpInterval: 50 * time.Millisecond,
			Logger:     zap.NewNop(),
			ProcessFunc: func(_ *tunnel.ChannelContext, records []*tunnel.Record) error {
				for _, record := range records {
					fmt.Println(line(record))
				}
				return nil
			},
		},
	})
	go func() {
		must(io.ReadAll(os.Stdin))
		daemon.Close()
	}()
	must(0, daemon.Run())
}

func main() {
	switch args := os.Args[2:]; os.Args[1] {
	case "decode":
		timeDecoding(args)
	case "follow":
		follow(args[0])
	case "create":
		create(args[0], args[1], args[2], args[3:])
	case "describe":
		describe(args[0], args[1])
	case "delete":
		must(client().DeleteTunnel(&tunnel.DeleteTunnelRequest{TableName: args[0], TunnelName: args[1]}))
	default:
		log.Fatal("Unknown command: ", os.Args[1])
	}
}
