import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { parseRemote } from "../../../src/engine/spark/connect/remote.js";
import { SparkSession, sqlRelation } from "../../../src/engine/spark/connect/session.js";
import { sparkString } from "../../../src/sql/spark-text.js";
import { spark } from "../support/peers.js";
import { sparkRemote, startRelay } from "../support/spark-connect.js";

async function open(options = {}, remote?: string) {
  const session = await SparkSession.open({
    remote: parseRemote(remote ?? (await sparkRemote())),
    ...options,
  });
  onTestFinished(() => session.close());
  return session;
}

/** One task that sleeps for a tenth of a second for each row. */
const slowCount = (rows: number) =>
  `SELECT count(*) AS n FROM range(0, ${rows}, 1, 1) WHERE java_method('java.lang.Thread', 'sleep', 100L) <> ''`;

test("text stays text, and views belong to their session", async () => {
  const [own, other] = [await open(), await open()];
  const text = `it's \\ \${env:HOME} \n é`;
  const input = await own.keep(sqlRelation(`SELECT ${sparkString(text)} AS text, 7L AS n`));
  await own.run({ view: { input, name: "kept", replace: true } });
  expect(await own.query("SELECT * FROM kept")).toEqual([{ text, n: 7n }]);
  const error = await other.query("SELECT * FROM kept").catch((thrown) => thrown);
  expect(error.code).toBe("spark-error");
  expect(error.find("TABLE_OR_VIEW_NOT_FOUND").condition.parameters.relationName).toBe("`kept`");
});

test("a statement shows progress, and outlives its connection", async () => {
  const relay = await startRelay();
  let cuts = 0;
  const onProgress = (progress) => progress?.tasks > 0 && cuts++ < 2 && relay.cut();
  const session = await open({ onProgress }, relay.remote);
  expect(await session.query(slowCount(30))).toEqual([{ n: 30n }]);
  expect(relay.connections).toBeGreaterThan(1);
});

test("a signal ends the statement on the server too", async () => {
  const controller = new AbortController();
  const onProgress = (progress) => progress?.tasks > 0 && controller.abort(new Error("Stop."));
  const user = randomUUID();
  const session = await open(
    { signal: controller.signal, onProgress },
    `${await sparkRemote()}/;user_id=${user}`,
  );
  await expect(session.query(slowCount(6000))).rejects.toThrow("Stop.");
  const running = `
    jobs = spark._jsc.sc().statusStore().jobsList(None)
    newest = [jobs.apply(i) for i in range(min(200, jobs.size()))]
    result = [job.status().toString() for job in newest if "${user}" in job.jobTags().toString()]`;
  for (let tries = 0; tries < 100 && (await spark.python(running)).includes("RUNNING"); tries++)
    await sleep(200);
  expect(await spark.python(running)).toEqual(["FAILED"]);
});
