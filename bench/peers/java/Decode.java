import com.alicloud.openservices.tablestore.core.ResponseContentWithMeta;
import com.alicloud.openservices.tablestore.core.protocol.ResponseFactory;
import com.alicloud.openservices.tablestore.core.protocol.TunnelServiceApi;
import com.alicloud.openservices.tablestore.model.Response;
import com.alicloud.openservices.tablestore.model.StreamRecord;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.util.HexFormat;
import java.util.List;
import java.util.Scanner;

/** Times the two steps that the SDK takes from the body of a ReadRecords reply to its records. */
class Decode {
  /** Keeps each result reachable, so that the compiler cannot drop the work. */
  static volatile Object latest;

  private static List<StreamRecord> decode(byte[] page) throws Exception {
    var message = TunnelServiceApi.ReadRecordsResponse.parseFrom(page);
    var reply = new ResponseContentWithMeta(message, new Response("id"));
    return ResponseFactory.createReadRecordsResponse(reply, message).getRecords();
  }

  private static double meanMs(byte[] page, double seconds) throws Exception {
    long start = System.nanoTime();
    int count = 0;
    for (; count == 0 || System.nanoTime() - start < seconds * 1e9; count++) latest = decode(page);
    return (System.nanoTime() - start) / 1e6 / count;
  }

  /** Prints each file's digest. Then it decodes the last for as many seconds as each line of stdin asks. */
  static void run(String[] files) throws Exception {
    byte[] page = null;
    for (String file : files) {
      page = Files.readAllBytes(Path.of(file));
      var digest = MessageDigest.getInstance("SHA-256");
      for (var record : decode(page)) digest.update((Lines.of(record) + "\n").getBytes(StandardCharsets.UTF_8));
      System.out.println(HexFormat.of().formatHex(digest.digest()));
    }
    var input = new Scanner(System.in);
    while (input.hasNextLine()) System.out.println(meanMs(page, Double.parseDouble(input.nextLine())));
  }
}
