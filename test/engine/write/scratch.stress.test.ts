import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { totalSize } from "../../../src/core/bytes.js";
import { projectState } from "../../../src/delta/table-state.js";
import { ROW_ID, scanTable } from "../../../src/engine/duckdb/read/table-scan.js";
import { readFiles, temporaryFolder, writeFiles } from "../../support/folders.js";
import { openSession } from "../read/support.js";
import { bytesIn, remoteLake } from "./remote-lake.js";
import {
  append,
  define,
  FEED,
  merge,
  newTable,
  overwrite,
  remove,
  TestTable,
  TRACKING,
  update,
  upsert,
  VECTORS,
} from "./tables.js";

const LIMIT = 100_000;
const ROWS = 3000;
const COLUMNS = "id long, part int, text string";
const SERIAL = {
  serial: {
    "delta.identity.start": 1,
    "delta.identity.step": 1,
    "delta.identity.allowExplicitInsert": false,
  },
};
const rowsSql = (ids: string, salt = "") =>
  `SELECT range AS id, (range % 24)::INT AS part, sha256(range || '${salt}') AS text FROM range(${ids})`;
const SOME = `${rowsSql(`0, ${ROWS + 200}, 31`, "new")}`;

const written = new Map();

/** Puts a table of 24 files into `folder`. Each shape is written once, and copied after that. */
async function fill(folder: string, shape) {
  const key = JSON.stringify(shape);
  if (written.has(key)) return writeFiles(folder, written.get(key));
  const { columns = COLUMNS, ...options } = shape;
  const table = await newTable(columns, { location: folder, partitionBy: ["part"], ...options });
  await table.run(append(rowsSql(`${ROWS}`)));
  expect(totalSize(await table.files())).toBeGreaterThan(LIMIT * 1.9);
  written.set(key, readFiles(folder));
  return folder;
}

/** A remote table that is twice as large as the limit of the engine that `table` uses. */
async function largeTable(shape = {}) {
  const lake = await remoteLake({ scratchLimit: LIMIT });
  await fill(join(lake.folder, "table"), shape);
  return { ...lake, table: new TestTable(lake.engine, lake.store, lake.location) };
}

async function rowIds({ store, table }) {
  const [session, snapshot] = [await openSession({ store }), await table.snapshot()];
  const { sql } = await scanTable(session, snapshot, {
    files: await snapshot.files(),
    withRowTracking: true,
  });
  const rows = await session.all(
    `SELECT id, ${ROW_ID} AS row_id FROM (${sql}) WHERE id < ${ROWS} ORDER BY id`,
  );
  await session.close();
  return rows;
}

const OPERATIONS = {
  delete: remove("id % 7 = 0 OR part < 15"),
  update: update({ text: "upper(text)" }, "id % 7 = 0"),
  upsert: upsert(SOME),
  "insert-only merge": merge(SOME, { whenNotMatched: [{ action: "insert", set: "all" }] }),
  "merge by source": upsert(SOME, {
    whenNotMatchedBySource: [
      { action: "delete", condition: "t.id % 5 = 0" },
      { action: "update", condition: "t.id % 5 = 1", set: { text: "'stale'" } },
    ],
  }),
  replaceWhere: overwrite(rowsSql("0, 700, 7"), { kind: "where", predicate: "id % 7 = 0 OR part < 15" }),
};

describe.each([
  ["change files", FEED],
  ["deletion vectors", VECTORS],
])("with %s", (_, properties) => {
  test.each(Object.keys(OPERATIONS))("%s in batches does what one pass does", async (name) => {
    const { table, seen, scratch } = await largeTable({ properties });
    const local = await newTable(COLUMNS, { location: await fill(temporaryFolder(), { properties }) });
    const expected = await local.run(OPERATIONS[name]);

    const prepared = await table.prepare(OPERATIONS[name], { willCommit: true });
    expect(await prepared.sample(30)).toHaveLength(
      Object.values(expected.rows).reduce((sum, count) => sum + Math.min(30, count), 0),
    );
    expect(seen.uploads).toBe(0);
    const before = bytesIn(scratch);
    expect(await prepared.commit()).toMatchObject({ version: 1, rows: expected.rows });
    expect(bytesIn(scratch)).toBeLessThanOrEqual(before);
    expect(seen.peak).toBeGreaterThan(0);
    expect(seen.peak).toBeLessThan(LIMIT);
    expect(await table.rows()).toEqual(await local.rows());
    if (properties === FEED) expect(await table.changes()).toEqual(await local.changes());
  });
});

test("a merge in batches keeps row ids, and gives each identity value once", async () => {
  const lake = await largeTable({ columns: `${COLUMNS}, serial long`, rules: SERIAL, properties: TRACKING });
  const before = await rowIds(lake);
  const { rows } = await lake.table.run(upsert(SOME));
  expect(await rowIds(lake)).toEqual(before);
  expect(new Set((await lake.table.rows()).map(({ serial }) => serial)).size).toBe(ROWS + rows.inserted);
});

test("a row that matches twice in the last batch is refused", async () => {
  const { table } = await largeTable();
  const { part } = (await table.files()).at(-1).partitionValues;
  const source = `${rowsSql("24")} UNION ALL ${rowsSql(`${part}, ${part} + 1`)}`;
  expect(await table.refusal(upsert(source, { uniqueKeys: false }))).toMatch(/^multiple-matches/);
});

test("a failure in a late batch removes the files of the earlier ones", async () => {
  const { table, store, seen, folder } = await largeTable({ properties: FEED });
  const [bytes, { upload }] = [bytesIn(folder), store];
  store.upload = (...call) => (seen.uploads < 20 ? upload(...call) : Promise.reject(new Error("refused")));
  await expect(table.run(OPERATIONS.update)).rejects.toThrow("refused");
  expect(bytesIn(folder)).toBe(bytes);
});

test("a rewrite goes part by part, and keeps row ids", async () => {
  const lake = await largeTable({ properties: TRACKING });
  const { table, seen } = lake;
  const [rows, ids] = [await table.rows(), await rowIds(lake)];
  seen.peak = 0;
  const columns = { id: "id", part: "part", text: "upper(text)" };
  const result = await table.run({ kind: "rewrite", from: await table.snapshot(), columns });
  expect(result).toMatchObject({ version: 1, rows: { updated: ROWS } });
  expect(seen.peak).toBeLessThan(LIMIT / 2);
  expect(await table.rows()).toEqual(rows.map((row) => ({ ...row, text: row.text.toUpperCase() })));
  expect(await rowIds(lake)).toEqual(ids);
});

describe("a load from a table", () => {
  async function load({ engine, table }, copy, replace, shape = {}) {
    const snapshot = await copy.snapshot();
    const prepared = await engine.prepare(
      {
        ...overwrite(
          await engine.open({ input: { kind: "table", table: await table.snapshot() }, ...shape }),
          replace,
        ),
        target: projectState(copy.location, snapshot ?? copy.definition, snapshot),
        extraColumns: "error",
        missingColumns: "fill",
      },
      { willCommit: true },
    );
    return { ...prepared, commit: () => prepared.commit({ snapshot }) };
  }
  const emptyCopy = ({ engine, store }, options) =>
    new TestTable(
      engine,
      store,
      "s3://lake/copy",
      define(`${COLUMNS}, serial long`, { rules: SERIAL, ...options }),
    );
  const serialsOf = async (copy) => (await copy.rows()).map(({ serial }) => serial).sort((a, b) => a - b);

  test("goes part by part, numbering its rows on", async () => {
    const lake = await largeTable();
    const copy = emptyCopy(lake);
    const prepared = await load(lake, copy, { kind: "nothing" });
    expect(await prepared.sample(300)).toHaveLength(300);
    expect(bytesIn(lake.scratch)).toBe(0);
    await prepared.commit();
    expect(lake.seen.peak).toBeLessThan(LIMIT / 2);
    expect((await copy.rows()).map(({ serial: _, ...row }) => row)).toEqual(await lake.table.rows());
    await copy.run(append(rowsSql("1")));
    expect(await serialsOf(copy)).toEqual(Array.from({ length: ROWS + 1 }, (_, index) => index + 1));
  });

  test("that is kept for its change files numbers its rows on too", async () => {
    const lake = await largeTable();
    const copy = emptyCopy(lake, { properties: FEED });
    await copy.run(append(rowsSql("2")));
    const where = "id % 31 = 0";
    const { rows } = await (await load(lake, copy, { kind: "where", predicate: where }, { where })).commit();
    expect(rows).toMatchObject({ inserted: 97, deleted: 1 });
    expect(new Set(await serialsOf(copy)).size).toBe(98);
    expect(await copy.changes()).toHaveLength(98);
  });

  test("is refused if its rows have moved to other partitions than those that it replaces", async () => {
    const lake = await largeTable();
    const copy = emptyCopy(lake, { partitionBy: ["id"] });
    const prepared = await load(lake, copy, { kind: "sourcePartitions" }, { where: "id < 24" });
    const paths = (await lake.table.files()).map(({ path }) => join(lake.folder, "table", path));
    copyFileSync(paths[0], paths.at(-1));
    await expect(prepared.commit()).rejects.toThrow("other partitions");
  });
});

describe("what must be held whole", () => {
  const query = async ({ engine, table }, sql) =>
    engine.open({
      input: { kind: "sql", sql, inputs: { t: { input: { kind: "table", table: await table.snapshot() } } } },
    });

  test("is refused before it is fetched", async () => {
    const lake = await largeTable();
    await expect(query(lake, "FROM t")).rejects.toMatchObject({
      code: "scratch-limit",
      message: expect.stringMatching(
        /^Reading s3:.* and 23 other files needs 2\d\d\S* KB .* limit is 97.7 KB\.$/,
      ),
      fix: expect.stringContaining("DELTAFORM_SCRATCH_LIMIT"),
    });
    expect(lake.seen.downloads).toBe(0);
  });

  test("gives its room back", async () => {
    const lake = await largeTable();
    const engine = await lake.engineWith({ scratchLimit: LIMIT * 5 });
    for (let round = 0; round < 3; round++) {
      const result = await query({ ...lake, engine }, "FROM t");
      expect(await result.count()).toBe(ROWS);
      await result.close();
    }
  });

  test("includes the files of one statement", async () => {
    const { table, seen } = await largeTable();
    await expect(table.run(append(rowsSql("1000")))).rejects.toMatchObject({ code: "scratch-limit" });
    expect([seen.uploads, (await table.snapshot()).version]).toEqual([0, 0]);
  });

  test("includes what is spilled", async () => {
    const spill = async (scratchLimit) =>
      (await openSession({ memoryLimit: 2 ** 25, scratchLimit })).run(
        "CREATE TABLE t AS SELECT hash(range) a, hash(-range) b FROM range(4000000)",
      );
    await spill(2 ** 28);
    await expect(spill(2 ** 22)).rejects.toMatchObject({ code: "scratch-limit" });
  });

  test("has its limit from the environment", async () => {
    const { engineWith } = await remoteLake();
    vi.stubEnv("DELTAFORM_SCRATCH_LIMIT", "20GB");
    expect((await openSession()).scratch.limit).toBe(20 * 2 ** 30);
    vi.stubEnv("DELTAFORM_SCRATCH_LIMIT", "plenty");
    await expect(engineWith({})).rejects.toMatchObject({ code: "invalid-scratch-limit" });
  });
});
