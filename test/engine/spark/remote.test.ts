import { once } from "node:events";
import { createServer } from "node:net";
import { inspect } from "node:util";
import { Server, ServerCredentials, status } from "@grpc/grpc-js";
import { expect, onTestFinished, test } from "vitest";
import { parseRemote, remoteFromEnvironment } from "../../../src/engine/spark/connect/remote.js";
import { SparkSession } from "../../../src/engine/spark/connect/session.js";

const failureOf = (text: string) =>
  Promise.resolve()
    .then(() => SparkSession.open({ remote: parseRemote(text) }))
    .catch((error) => error);

test("a connection string gives an address, TLS and headers", () => {
  expect(parseRemote("sc://spark.test:443/;use_ssl=true;token=a%3Bb;x-cluster=7;user_id=me")).toMatchObject({
    address: "spark.test:443",
    useTls: true,
    userId: "me",
    headers: { authorization: "Bearer a;b", "x-cluster": "7" },
  });
  expect(parseRemote("sc://[::1]")).toMatchObject({ address: "[::1]:15002", useTls: false });
  expect(parseRemote("sc://spark.test/;token=t").useTls).toBe(true);
  expect(() => remoteFromEnvironment({})).toThrow("SPARK_REMOTE is not set");
});

test.each([
  "https://spark.test/;token=SECRET",
  "sc://SECRET@spark.test",
  "sc://spark.test:70000/;token=SECRET",
  "sc://spark.test/;SECRET",
  "sc://spark.test/;token=SECRET%",
  "sc://spark.test/;token=SECRET%0A",
  "sc://spark.test/;token=SECRET;use_ssl=false",
  "sc://spark.test/;token=SECRET;session_id=1",
])("%s is refused without being quoted", (text) => {
  const refusal = expect.objectContaining({
    code: "invalid-spark-remote",
    message: expect.not.stringContaining("SECRET"),
  });
  expect(() => parseRemote(text)).toThrow(refusal);
});

test("a server that echoes a wrong token does not get it printed", async () => {
  const server = new Server();
  const refuse = ({ metadata }, reply) =>
    reply({ code: status.UNAUTHENTICATED, details: `Bad ${metadata.get("authorization")}` });
  server.register("/spark.connect.SparkConnectService/Config", refuse, Buffer.from, Buffer.from, "unary");
  const port = await new Promise((bound) =>
    server.bindAsync("127.0.0.1:0", ServerCredentials.createInsecure(), (_, number) => bound(number)),
  );
  onTestFinished(() => server.forceShutdown());
  const error = await failureOf(`sc://127.0.0.1:${port}/;token=SECRET`);
  expect(error).toMatchObject({ code: "spark-denied", message: expect.stringContaining("Bad Bearer …") });
  expect(inspect(error, { depth: 9 })).not.toContain("SECRET");
});

test("a port where something else listens is reported by its address", async () => {
  const server = createServer((socket) => socket.destroy());
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const address = `127.0.0.1:${server.address().port}`;
  expect(await failureOf(`sc://${address}`)).toMatchObject({
    code: "spark-unreachable",
    message: expect.stringContaining(address),
  });
});
