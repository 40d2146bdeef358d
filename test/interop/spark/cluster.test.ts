// A Spark whose executors are processes of their own.
import { execFile } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { expect, inject, onTestFinished, test } from "vitest";
import { startCli } from "../../support/cli.js";
import { cliProject, columns, job, table } from "../../support/project.js";
import { sweepSize } from "../../support/sweep.js";
import { peersFolder } from "../support/install-python.js";
import { call, deltaRs } from "../support/peers.js";
import { sparkRemote, startRelay } from "../support/spark-connect.js";
import { startPeer } from "../support/start-peers.js";

const ROWS = sweepSize({ slice: 100_000, full: 1_000_000 });

async function startCluster() {
  // The suite's own Spark fetches Delta's jars.
  await sparkRemote();
  // The others in that folder would hide newer ones of Spark's own.
  const jars = join(peersFolder, "ivy/jars");
  const deltaJars = readdirSync(jars).flatMap((name) =>
    name.startsWith("io.delta") ? join(jars, name) : [],
  );
  const { url, stop } = await startPeer(inject("peers").python, "cluster", {
    "spark.master": "local-cluster[2,1,1024]",
    "spark.executor.extraClassPath": deltaJars.join(":"),
    "spark.executor.extraJavaOptions": "-XX:TieredStopAtLevel=1",
    "spark.sql.catalogImplementation": "in-memory",
    "spark.sql.shuffle.partitions": "2",
    "spark.sql.codegen.wholeStage": "true",
    "spark.sql.adaptive.enabled": "true",
    "spark.sql.artifact.isolation.enabled": "true",
    "spark.driver.memory": "1g",
  });
  onTestFinished(stop);
  return { python: (code: string) => call(url, { code, session: "test" }) };
}

test("a merge runs on two executors past a small client, and once however that client dies", async () => {
  const cluster = await startCluster();
  const relay = await startRelay(cluster);
  const env = { SPARK_REMOTE: relay.remote };
  const project = cliProject();
  const location = project.location("totals");
  await deltaRs.python(
    `
    import os, pyarrow as pa, pyarrow.parquet as pq
    from deltalake import write_deltalake
    def rows(ids):
        return pa.table({"id": pa.array(ids, pa.int64()), "n": pa.array([1] * len(ids), pa.int64()), "note": [f"{id:0100}" for id in ids]})
    os.makedirs(args["source"])
    for part in range(2):
        write_deltalake(args["location"], rows(range(part, ${ROWS}, 2)), mode="append")
        pq.write_table(rows(range(${ROWS / 2} + part, ${ROWS * 1.5}, 2)), f"{args['source']}/{part}.parquet")`,
    { location, source: join(project.folder, "in") },
  );
  // Run twice, this merge would count twice.
  const merge = {
    keys: ["id"],
    whenMatched: [{ update: { n: "target.n + source.n" } }],
    whenNotMatched: [{ insert: "all" }],
  };
  const add = (name: string) =>
    job(name, { target: "totals", source: { path: "in" }, mode: "merge", merge, engine: "spark" });
  const totals = table("totals", { columns: columns({ id: "long", n: "long", note: "string" }) });
  const sums = () => deltaRs.query(location, "SELECT count(*) AS keys, sum(n) AS total FROM t");

  project.declare(totals, add("first"));
  const usage = join(project.folder, "usage.json");
  const command = [
    resolve("bench/python/measure.py"),
    usage,
    process.execPath,
    inject("cliPath"),
    "apply",
    "--auto-approve",
  ];
  await promisify(execFile)(inject("peers").python, command, {
    cwd: project.folder,
    env: { ...process.env, ...env },
  });
  expect(await sums()).toEqual([{ keys: ROWS * 1.5, total: ROWS * 2 }]);
  expect(JSON.parse(readFileSync(usage, "utf8")).peakBytes).toBeLessThan(200e6);
  const executors = await cluster.python(`
    found = spark._jsc.sc().statusStore().executorList(True)
    result = [found.apply(i).id() for i in range(found.size()) if found.apply(i).completedTasks() > 0]`);
  expect(executors.toSorted()).toEqual(["0", "1"]);

  project.declare(totals, add("first"), add("second"));
  const { child, finished } = startCli(["apply", "--auto-approve"], { cwd: project.folder, env });
  relay.onRequest = (bytes) => {
    if (bytes.includes("MERGE INTO")) void sleep(500).then(() => child.kill("SIGKILL"));
  };
  expect((await finished).status).toBeNull();
  relay.onRequest = () => {};
  const again = await startCli(["apply", "--auto-approve"], { cwd: project.folder, env }).finished;
  expect(again.status, again.stderr).toBe(0);
  await project.expectSettled();
  expect(await sums()).toEqual([{ keys: ROWS * 1.5, total: ROWS * 3 }]);
});
