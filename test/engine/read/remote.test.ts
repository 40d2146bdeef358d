import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { loadSnapshot } from "../../../src/delta/snapshot.js";
import { scanTable } from "../../../src/engine/duckdb/read/table-scan.js";
import { openEngine, openSession, rowsOf, store, TestTable } from "./support.js";

/** Serves local files under a URL, and counts the bytes that it hands out. */
function countingStore() {
  const local = (location) => location.replace("s3://lake", "");
  const counting = {
    bytes: 0,
    async read(location, range) {
      const bytes = await store.read(local(location), range);
      counting.bytes += bytes.length;
      return bytes;
    },
    async download(location, path) {
      await store.download(local(location), path);
      counting.bytes += (await store.stat(path)).size;
    },
  };
  return counting;
}

async function remoteTable(changeAdd = {}) {
  const table = new TestTable("id long, text string, tail struct<n:int>");
  const add = await table.append(
    "SELECT range id, sha256(range::VARCHAR) AS text, {n: (range % 50)::INT} tail FROM range(60000)",
    { copyOptions: ", ROW_GROUP_SIZE 20480", ...changeAdd },
  );
  const snapshot = await loadSnapshot(store, table.location);
  const { protocol, metadata, schema, domains } = snapshot;
  const location = `s3://lake${table.location}`;
  return { add, table: { location, protocol, metadata, schema, domains, files: () => snapshot.files() } };
}

test("a read fetches only the column chunks that it needs", async () => {
  const { add, table } = await remoteTable();
  const remote = countingStore();
  const engine = await openEngine({ store: remote });
  const relation = await engine.open({ input: { kind: "table", table }, where: "tail.n = 7 AND id > 59900" });
  expect(remote.bytes).toBe(0);
  expect(await rowsOf(relation, { columns: ["id"] })).toEqual([{ id: 59907 }, { id: 59957 }]);
  expect(remote.bytes).toBeLessThan(add.size / 5);
});

async function query(table, sql, options) {
  const inputs = { t: { input: { kind: "table", table } } };
  return rowsOf(await (await openEngine(options)).open({ input: { kind: "sql", sql, inputs } }));
}

test("a query fetches only the columns that it names, and needs room for no others", async () => {
  const { add, table } = await remoteTable();
  const remote = countingStore();
  const options = { store: remote, scratchLimit: add.size / 4 };
  const sql = "SELECT max(t.ID) AS id, count(*) AS n FROM t WHERE tail.n = 7";
  expect(await query(table, sql, options)).toEqual([{ id: 59957, n: 1200 }]);
  expect(remote.bytes).toBeLessThan(add.size / 5);
  await expect(query(table, "SELECT max(txet) FROM t", options)).rejects.toThrow(/"text"/);
  await expect(query(table, "SELECT max(text) FROM t", options)).rejects.toMatchObject({
    code: "scratch-limit",
  });
});

test("a query gives the same rows as on a local table, however it comes by its columns", async () => {
  const local = new TestTable("id long, word string, tail struct<n:int>");
  await local.append("SELECT range id, 'w' || range AS word, {n: range::INT} tail FROM range(3)");
  const snapshot = await loadSnapshot(store, local.location);
  const { protocol, metadata, schema, domains } = snapshot;
  const table = {
    location: `s3://lake${local.location}`,
    protocol,
    metadata,
    schema,
    domains,
    files: () => snapshot.files(),
  };
  for (const sql of [
    "SELECT count(*) AS n FROM t",
    "FROM t",
    "SELECT T FROM t",
    "SELECT q.to_json()::VARCHAR AS j FROM t q",
    "SELECT #2 AS x FROM t",
    "SELECT COLUMNS('w.*') FROM t",
    "SELECT b FROM t q(a, b)",
    "SELECT count(*) AS n FROM t a NATURAL JOIN t b",
    "SELECT count(*) AS n FROM t a JOIN t b USING (word)",
    "SELECT word.upper() AS x FROM t",
    "SELECT one FROM t PIVOT (count(*) FOR id IN (1 AS one))",
    "SELECT id, row_number() OVER (ORDER BY id) AS n FROM t WHERE EXISTS (SELECT 1 FROM t u WHERE u.id > t.id)",
    "WITH w AS MATERIALIZED (SELECT id FROM t) SELECT id FROM w UNION SELECT id FROM t",
    "SELECT a.id FROM t a ASOF JOIN t b ON a.id > b.id",
    "SELECT a.id FROM t a POSITIONAL JOIN t b",
    "SELECT id FROM t USING SAMPLE 3",
    "SELECT DISTINCT ON (id) id FROM t",
  ]) {
    const sorted = async (...call) => (await query(...call)).map((row) => JSON.stringify(row)).sort();
    expect(await sorted(table, sql, { store: countingStore() }), sql).toEqual(await sorted(snapshot, sql));
  }
});

test("a second scan fills in the first one's copy, and the last to close removes it", async () => {
  const { add, table } = await remoteTable();
  const remote = countingStore();
  const session = await openSession({ store: remote });
  const keys = await scanTable(session, table, { files: [add], columns: ["id"] });
  expect(await session.all(`SELECT max(id) AS id FROM (${keys.sql})`)).toEqual([{ id: 59999n }]);
  const whole = await scanTable(session, table, { files: [add] });
  await keys.close();
  const check = `SELECT count(*) FILTER (text = sha256(id::VARCHAR)) AS n FROM (${whole.sql})`;
  expect(await session.all(check)).toEqual([{ n: 60000n }]);
  expect(remote.bytes).toBeLessThan(add.size + 2 ** 17);
  await whole.close();
  expect(readdirSync(session.scratchFolder)).toEqual([]);
});

test.each([3_000_000, 50_000_000])("a file logged with the wrong size %i is fetched whole", async (size) => {
  const { table } = await remoteTable({ size });
  const relation = await (await openEngine({ store: countingStore() })).open({
    input: { kind: "table", table },
  });
  expect(await rowsOf(relation, { columns: ["id"] })).toHaveLength(60000);
});

test("a missing remote file is named, and leaves no copies behind", async () => {
  const { add, table } = await remoteTable();
  const session = await openSession({ store: countingStore() });
  await expect(scanTable(session, table, { files: [add, { ...add, path: "gone" }] })).rejects.toMatchObject({
    code: "missing-data-file",
  });
  expect(readdirSync(session.scratchFolder)).toEqual([]);
});
