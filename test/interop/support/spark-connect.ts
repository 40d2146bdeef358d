import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { onTestFinished } from "vitest";
import { spark } from "./peers.js";

/** Python for a peer: the port on which its Spark serves Spark Connect. */
export const CONNECT_PORT = `
  service = getattr(spark._jvm.org.apache.spark.sql.connect.service, "SparkConnectService$")
  result = getattr(service, "MODULE$").server().getPort()`;

/**
 * A value for SPARK_REMOTE. The server is the suite's one Spark, started on first use, so what is
 * registered in its Hive metastore through Connect is also seen by `spark.sql`.
 */
export async function sparkRemote() {
  return `sc://127.0.0.1:${await spark.python(CONNECT_PORT)}`;
}

/** A relay to a Spark, by default the suite's, for the running test. `onRequest` may hold the client's bytes back. */
export async function startRelay(server = spark) {
  const port = await server.python(CONNECT_PORT);
  const sockets = new Set<Socket>();
  const relay = {
    remote: "",
    connections: 0,
    onRequest: (_: Buffer): unknown => undefined,
    cut() {
      for (const socket of sockets) socket.destroy();
    },
  };
  const listener = createServer(async (client) => {
    relay.connections++;
    const upstream = connect(port, "127.0.0.1");
    for (const socket of [client, upstream]) {
      sockets.add(socket.setNoDelay());
      socket.on("error", () => {}).on("close", () => [client, upstream].map((each) => each.destroy()));
    }
    upstream.pipe(client);
    try {
      for await (const bytes of client) {
        await relay.onRequest(bytes);
        upstream.write(bytes);
      }
    } catch {
      upstream.destroy();
    }
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    listener.close();
    relay.cut();
  });
  relay.remote = `sc://127.0.0.1:${listener.address().port}`;
  return relay;
}
