// Work that sorts whole rows, on rows of which 2,048 are far more than the memory limit holds.
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { expect, onTestFinished, test } from "vitest";
import { columns, job, localProject, table } from "../../support/project.js";

const LIMITED = { memoryLimit: 72 * 2 ** 20 };
const COUNT = 320;
const TYPES = { id: "long", part: "string", seq: "long", v: "string" };
/** 256 KB that tell their row and batch. The second batch changes only the odd rows. */
const VALUE = "repeat(md5(id || '/' || CASE WHEN id % 2 = 1 THEN seq ELSE 1 END), 8192)";

async function duckDb() {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  onTestFinished(() => {
    connection.closeSync();
    instance.closeSync();
  });
  return async (sql: string) => (await connection.runAndReadAll(sql)).getRowsJS();
}

/** Applies each batch under the limit. Gives a function that queries the table's files as `t`. */
async function afterBatches(batches: number[][], types: object, keys: object) {
  const query = await duckDb();
  const project = localProject().declare(
    table("t", { columns: columns({ ...TYPES, ...types }) }),
    job("load", { target: "t", source: { path: "batch.parquet" }, ...keys }),
  );
  for (const sequence of batches) {
    await query(`COPY (
      SELECT id, 'p' || id % 3 AS part, seq::BIGINT AS seq, ${VALUE} AS v
      FROM (SELECT range * 7 % ${COUNT} AS id FROM range(${COUNT})), (SELECT unnest([${sequence}]) AS seq)
    ) TO '${join(project.folder, "batch.parquet")}' (COMPRESSION zstd)`);
    await project.settle(LIMITED);
  }
  const inTable = async (sql: string) => {
    const files = await (await project.snapshot("t")).files();
    const paths = files.map(({ path }) => `'${join(project.location("t"), path)}'`);
    return query(`WITH t AS (SELECT *, filename FROM read_parquet([${paths}])) ${sql}`);
  };
  return { project, inTable };
}

test("sequenceBy keeps the newest row of each key", async () => {
  const merge = { keys: ["id", "part"], sequenceBy: ["seq"] };
  const { inTable } = await afterBatches([[2, 1]], {}, { mode: "merge", merge });
  expect(
    await inTable(
      `SELECT seq::INT, v = ${VALUE}, count(DISTINCT id)::INT, count(*)::INT FROM t GROUP BY ALL`,
    ),
  ).toEqual([[2, true, COUNT, COUNT]]);
});

test("scd2 opens a version for each changed row", async () => {
  const scd2 = { keys: ["id", "part"], input: "changes", effectiveAt: "seq", lateRows: "splice" };
  const { inTable } = await afterBatches(
    [[1], [2]],
    { valid_from: "long", valid_to: "long" },
    { mode: "scd2", scd2 },
  );
  expect(
    await inTable(
      `SELECT (id % 2)::INT, valid_from::INT, valid_to::INT, v = ${VALUE}, count(*)::INT FROM t GROUP BY ALL ORDER BY ALL`,
    ),
  ).toEqual([
    [0, 1, null, true, COUNT / 2],
    [1, 1, 2, true, COUNT / 2],
    [1, 2, null, true, COUNT / 2],
  ]);
});

test("scd3 keeps the previous value of each changed row", async () => {
  const scd3 = { keys: ["id"], previous: { v: "was" }, effectiveAt: "seq" };
  const { inTable } = await afterBatches([[1], [2]], { was: "string" }, { mode: "scd3", scd3 });
  expect(
    await inTable(
      `SELECT (id % 2)::INT, v = ${VALUE}, was = repeat(md5(id || '/1'), 8192), count(*)::INT FROM t GROUP BY ALL ORDER BY ALL`,
    ),
  ).toEqual([
    [0, true, null, COUNT / 2],
    [1, true, true, COUNT / 2],
  ]);
});

test("optimize gives each file a range of keys of its own", async () => {
  const { project, inTable } = await afterBatches([[1]], {}, { mode: "append" });
  const optimize = { zOrderBy: ["id"], targetFileSize: "1MB" };
  await project.declare(table("t", { columns: columns(TYPES), optimize })).settle(LIMITED);
  const rows = await inTable(
    `SELECT id::INT, v = ${VALUE}, filename FROM t ORDER BY min(id) OVER (PARTITION BY filename), id`,
  );
  expect(rows.map(([id, isIntact]) => [id, isIntact])).toEqual(
    Array.from({ length: COUNT }, (_, id) => [id, true]),
  );
  expect(new Set(rows.map(([, , file]) => file)).size).toBeGreaterThan(1);
});
