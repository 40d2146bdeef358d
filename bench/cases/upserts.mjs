import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { linkTree } from "../harness/bench.mjs";
import { formatBytes } from "../harness/format.mjs";
import { memoryAtMost, peakUnder, speedAtLeast, timeAtMost } from "../harness/goals.mjs";
import { measureProcess } from "../harness/measure.mjs";
import { countTraffic, startMinio } from "../harness/minio.mjs";
import {
  data,
  deltaform,
  deltaRs,
  digestOf,
  idRange,
  orders,
  ordersTable,
  sameRows,
  scatteredIds,
  sourceFile,
  standardRows,
  standardTable,
} from "./orders.mjs";

const upsertJob = (path, keys = ["id"]) => ({ source: { path }, mode: "merge", merge: { keys } });

/** Changes one row in a hundred, and adds one in a thousand. */
function scatteredChanges(rows) {
  return scatteredIds(rows, Math.ceil(rows / 100), Math.ceil(rows / 1000));
}

const standardSource = (bench) =>
  sourceFile(bench, "scattered.parquet", orders(scatteredChanges(standardRows(bench)), 1));

const largeRows = (bench) => 10 * standardRows(bench);

const largeTable = (bench) =>
  ordersTable(bench, { name: "orders-large", rows: largeRows(bench), files: bench.scale < 0.1 ? 10 : 100 });

function againstDeltaRs(bench, from, source, keys = ["id"]) {
  return {
    contenders: {
      deltaform: deltaform(bench, { from, job: upsertJob(source, keys) }),
      "delta-rs": deltaRs(bench, from, "upsert", source, ...keys),
    },
    check: sameRows(bench),
  };
}

/** For sizes at which delta-rs is not run: the check against the same upsert in plain SQL. */
function upserted(bench, changedIds) {
  const kept = `${idRange(0, largeRows(bench))} WHERE range NOT IN (${changedIds})`;
  const query = `${orders(kept)} UNION ALL ${orders(changedIds, 1)}`;
  return (outcomes) => assert.equal(digestOf(bench, outcomes.deltaform), data(bench, "digest", { query }));
}

async function onMinio(bench) {
  const [from, source] = [await standardTable(bench), await standardSource(bench)];
  const minio = await startMinio(bench);
  const locations = {};
  const commands = {
    deltaform: (folder, location) =>
      deltaform(bench, { table: { location }, job: upsertJob(source) })(folder).command,
    "delta-rs": (_, location) => bench.pythonCommand("python/delta_rs.py", "upsert", location, source, "id"),
  };
  const contender = (name) => async (folder) => {
    const prefix = randomUUID();
    locations[name] = await minio.upload(from, prefix);
    const before = await minio.sizeOf(prefix);
    const bytesWritten = async () => (await minio.sizeOf(prefix)) - before;
    return { command: commands[name](folder, locations[name]), env: minio.env, bytesWritten };
  };
  // Counted in a run of its own, so that the proxy slows no timed one.
  const traffic = async (name, folder) => {
    const run = await contender(name)(folder);
    const { requests, bytesReceived, bytesSent } = await countTraffic(minio.endpoint, (AWS_ENDPOINT_URL) =>
      measureProcess(bench, folder, { ...run, env: { ...run.env, AWS_ENDPOINT_URL } }),
    );
    return `${name} makes ${requests} requests, receives ${formatBytes(bytesReceived)} and sends ${formatBytes(bytesSent)}`;
  };
  return {
    contenders: { deltaform: contender("deltaform"), "delta-rs": contender("delta-rs") },
    async check(outcomes) {
      const digest = (name) => data(bench, "digest", { location: locations[name] }, minio.env);
      assert.equal(digest("deltaform"), digest("delta-rs"));
      const notes = [];
      for (const [name, { folder }] of Object.entries(outcomes)) notes.push(await traffic(name, folder));
      return `${notes.join("; ")}.`;
    },
  };
}

async function intoOnePartition(bench) {
  const rows = standardRows(bench);
  const from = await ordersTable(bench, { name: "orders-by-day", rows, files: 1, partitionBy: ["day"] });
  const day = "2025-02-01";
  const query = `FROM (${orders(scatteredIds(rows, Math.ceil(rows / 10), Math.ceil(rows / 100)), 1)}) WHERE day = '${day}'`;
  const source = await sourceFile(bench, "one-day.parquet", query);
  const { contenders, check } = againstDeltaRs(bench, from, source, ["day", "id"]);
  return {
    contenders,
    async check(outcomes) {
      check(outcomes);
      const { folder } = outcomes.deltaform;
      const table = join(folder, "table");
      rmSync(table, { recursive: true });
      for (const kept of ["_delta_log", `day=${day}`]) linkTree(join(from, kept), join(table, kept));
      await measureProcess(
        bench,
        folder,
        deltaform(bench, { job: upsertJob(source, ["day", "id"]) })(folder),
      );
      return "it also succeeds with the files of the other 99 partitions deleted, so it reads none of them.";
    },
  };
}

/** For docs/guides/spark.md. The server that SPARK_REMOTE names must see this machine's files. */
const onSpark = {
  name: "upsert-spark",
  order: 150,
  title: "The scattered upsert, embedded and on Spark",
  goals: [],
  async prepare(bench) {
    const embedded = { from: await standardTable(bench), job: upsertJob(await standardSource(bench)) };
    let location;
    // Spark remembers a table by its path.
    const spark = (folder) => {
      location = randomUUID();
      linkTree(embedded.from, join(folder, location));
      return deltaform(bench, { table: { location }, job: embedded.job, flags: ["--engine", "spark"] })(
        folder,
      );
    };
    return {
      contenders: { deltaform: deltaform(bench, embedded), "on Spark": spark },
      check(outcomes) {
        const written = data(bench, "digest", { location: join(outcomes["on Spark"].folder, location) });
        assert.equal(digestOf(bench, outcomes.deltaform), written);
      },
    };
  },
};

export default [
  {
    name: "upsert",
    order: 10,
    title: "Upsert of 55,000 scattered rows, files rewritten",
    goals: [speedAtLeast(2), memoryAtMost(0.5)],
    prepare: async (bench) => againstDeltaRs(bench, await standardTable(bench), await standardSource(bench)),
  },
  {
    name: "upsert-vectors",
    order: 20,
    title: "The same with deletion vectors",
    goals: [speedAtLeast(8)],
    async prepare(bench) {
      const plain = await standardTable(bench);
      const from = await bench.cached("orders-vectors", (location) => {
        linkTree(plain, location);
        data(bench, "set_properties", { location, properties: { "delta.enableDeletionVectors": "true" } });
      });
      return againstDeltaRs(bench, from, await standardSource(bench));
    },
  },
  {
    name: "upsert-partition",
    order: 30,
    title: "Upsert into 1 of 100 partitions",
    goals: [speedAtLeast(1)],
    prepare: intoOnePartition,
  },
  {
    name: "upsert-spilling",
    order: 110,
    title: "Upsert of 5 GB of CSV into 50 million rows, `--memory-limit 1GB`",
    goals: [peakUnder(1.5e9)],
    async prepare(bench) {
      const rows = largeRows(bench);
      // Every other row of the table, and nearly as many new ones.
      const ids = idRange(0, Math.round(rows * 1.96), 2);
      const job = upsertJob(await sourceFile(bench, "large.csv", orders(ids, 1)));
      const flags = ["--memory-limit", "1GB"];
      return {
        contenders: { deltaform: deltaform(bench, { from: await largeTable(bench), job, flags }) },
        check: upserted(bench, ids),
      };
    },
  },
  {
    name: "upsert-tenfold",
    order: 120,
    title: "The scattered upsert at ten times the size",
    goals: [timeAtMost(12, "the usual size")],
    async prepare(bench) {
      const ids = scatteredChanges(largeRows(bench));
      const source = await sourceFile(bench, "scattered-large.parquet", orders(ids, 1));
      const usual = { from: await standardTable(bench), job: upsertJob(await standardSource(bench)) };
      return {
        contenders: {
          deltaform: deltaform(bench, { from: await largeTable(bench), job: upsertJob(source) }),
          "the usual size": deltaform(bench, usual),
        },
        check: upserted(bench, ids),
      };
    },
  },
  {
    name: "upsert-minio",
    order: 130,
    title: "The scattered upsert on MinIO",
    goals: [speedAtLeast(1.5)],
    prepare: onMinio,
  },
  ...(process.env.SPARK_REMOTE ? [onSpark] : []),
];
