// The Spark Connect client against a scripted gRPC server, for the failures that a real Spark cannot be made to give.
import { promisify } from "node:util";
import { Server, ServerCredentials, status } from "@grpc/grpc-js";
import { expect, onTestFinished, test } from "vitest";
import { decode, encode } from "../../../src/engine/spark/connect/messages.js";
import { parseRemote } from "../../../src/engine/spark/connect/remote.js";
import { SparkSession } from "../../../src/engine/spark/connect/session.js";

const DISCONNECTED = { code: status.UNAVAILABLE, details: "Connection dropped" };
const COMPLETE = { id: "last", complete: {} };
const invalidHandle = (problem: string) => ({
  code: status.INTERNAL,
  details: `[INVALID_HANDLE.${problem}]`,
});

/** Each stream sends the next list of `streams`: responses, then perhaps an error. */
async function startSpark(streams: object[][], configErrors: object[] = []) {
  const calls = [];
  const server = new Server();
  const serve = (method: string, type: string, reply: string, handler) =>
    server.register(
      `/spark.connect.SparkConnectService/${method}`,
      handler,
      (message) => encode(reply, message),
      (bytes) => decode(`${method}Request`, bytes),
      type,
    );
  serve("Config", "unary", "ConfigResponse", (_, done) => done(configErrors.shift() ?? null, {}));
  for (const method of ["ExecutePlan", "ReattachExecute"]) {
    serve(method, "serverStream", "ExecutionResponse", (call) => {
      calls.push({ method, ...call.request });
      for (const item of streams.shift() ?? [DISCONNECTED]) {
        if ("code" in item) return call.emit("error", item);
        call.write(item);
      }
      call.end();
    });
  }
  const port = await promisify(server.bindAsync).call(
    server,
    "127.0.0.1:0",
    ServerCredentials.createInsecure(),
  );
  onTestFinished(() => server.forceShutdown());
  const run = async (signal?: AbortSignal) => {
    const session = await SparkSession.open({ remote: parseRemote(`sc://127.0.0.1:${port}`), signal });
    await session.query("DELETE FROM t").finally(() => session.close());
  };
  return { run, calls, methods: () => calls.map(({ method }) => method) };
}

test("a stream that breaks or ends early is resumed after its last response", async () => {
  const spark = await startSpark([[{ id: "1" }, DISCONNECTED], [DISCONNECTED], [{ id: "2" }], [COMPLETE]]);
  await spark.run();
  expect(spark.calls.map(({ method, lastResponse }) => [method, lastResponse])).toEqual([
    ["ExecutePlan", undefined],
    ["ReattachExecute", "1"],
    ["ReattachExecute", "1"],
    ["ReattachExecute", "2"],
  ]);
});

test("a statement that never arrived is sent again under the same id", async () => {
  const spark = await startSpark([
    [DISCONNECTED],
    [invalidHandle("OPERATION_NOT_FOUND")],
    [invalidHandle("OPERATION_ALREADY_EXISTS")],
    [COMPLETE],
  ]);
  await spark.run();
  expect(spark.methods()).toEqual(["ExecutePlan", "ReattachExecute", "ExecutePlan", "ReattachExecute"]);
  expect(new Set(spark.calls.map(({ operation }) => operation)).size).toBe(1);
});

test("a statement that the server started and then forgot is not sent again", async () => {
  const spark = await startSpark([[{ id: "1" }, DISCONNECTED], [invalidHandle("OPERATION_NOT_FOUND")]]);
  await expect(spark.run()).rejects.toMatchObject({ code: "spark-session-lost" });
  expect(spark.methods()).toEqual(["ExecutePlan", "ReattachExecute"]);
});

test("a call is retried after a disconnection, but not after a refusal", async () => {
  const errors = [DISCONNECTED, { code: status.UNAUTHENTICATED, details: "No" }, DISCONNECTED];
  await expect((await startSpark([], errors)).run()).rejects.toMatchObject({ code: "spark-denied" });
  expect(errors).toHaveLength(1);
});

test("a signal ends the reconnecting, with its own reason", async () => {
  const spark = await startSpark([]);
  const controller = new AbortController();
  const running = spark.run(controller.signal).catch((reason) => reason);
  await expect.poll(() => spark.calls.length, { timeout: 60_000 }).toBeGreaterThan(1);
  controller.abort("stop");
  expect(await running).toBe("stop");
});
