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
