// Merges whose keys repeat, whose structs are null, or whose rows are long.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { asyncBufferFromFile, parquetMetadataAsync } from "hyparquet";
import { describe, expect, test } from "vitest";
import { append, FEED, merge, newTable, openEngine, remove, update, upsert } from "./tables.js";

const insertAll = [{ action: "insert", set: "all" }];
const updateAll = [{ action: "update", set: "all" }];
const deleteAll = [{ action: "delete" }];

describe("a null struct", () => {
  const old = { x: 1, b: { y: 2, z: 3 } };

  test.each([
    ["an upsert", (source) => upsert(source)],
    ["a clause", (source) => merge(source, { whenMatched: updateAll })],
  ])("is null at any depth after %s, though the source's type lacks fields", async (_, operation) => {
    const table = await newTable("id int, a struct<x: int, b: struct<y: int, z: int>>");
    await table.run(append([1, 2, 3, 4].map((id) => ({ id, a: old }))));
    await table.run(
      operation(
        "FROM (VALUES (1, NULL), (2, {'b': NULL}), (3, {'b': {'y': NULL}}), (4, {'b': {'y': 9}})) t(id, a)",
      ),
    );
    expect((await table.rows()).map(({ a }) => a)).toEqual([
      null,
      { x: 1, b: null },
      { x: 1, b: { y: null, z: 3 } },
      { x: 1, b: { y: 9, z: 3 } },
    ]);
  });
});

describe.each([
  { way: "keys", on: { keys: ["id"] } },
  { way: "a condition", on: { condition: "t.id <=> s.id AND s.v >= t.v" } },
])("keys that repeat on both sides, matched by $way", ({ on }) => {
  // Their 50 million pairs would not fit in these limits.
  const COUNT = 5000;
  const rowsOf = (ids: string, v: number) =>
    `SELECT id::INT AS id, ${v} AS v FROM range(${COUNT}), unnest(${ids}) t(id)`;

  async function seeded() {
    const engine = await openEngine({ memoryLimit: 2 ** 27, scratchLimit: 2 ** 24 });
    const table = await newTable("id int, v int", { engine });
    await table.run(append(rowsOf("[NULL, 1, 2]", 0)));
    return table;
  }

  test("delete each matched row once, and leave the others to their clauses", async () => {
    const table = await seeded();
    const { rows } = await table.run(
      merge(rowsOf("[NULL, 1, 3]", 1), {
        on,
        whenMatched: deleteAll,
        whenNotMatched: insertAll,
        whenNotMatchedBySource: [{ action: "update", set: { v: "-1" } }],
      }),
    );
    expect(rows).toEqual({ inserted: COUNT, updated: COUNT, deleted: 2 * COUNT });
    expect(await table.rows()).toEqual([
      ...Array(COUNT).fill({ id: 2, v: -1 }),
      ...Array(COUNT).fill({ id: 3, v: 1 }),
    ]);
  });

  test("are refused by an update, with the number of all the matches of one row", async () => {
    const table = await seeded();
    expect(await table.refusal(merge(rowsOf("[NULL]", 1), { on, whenMatched: updateAll }))).toMatch(
      /^multiple-matches: 5,000 source rows match one row of the table; the first has id = null/,
    );
  });

  test("are no obstacle where they match nothing", async () => {
    const table = await seeded();
    const source = `${rowsOf("[3]", 1)} UNION ALL SELECT NULL, 1`;
    const { rows } = await table.run(
      merge(source, { on, whenMatched: updateAll, whenNotMatched: insertAll }),
    );
    expect(rows).toEqual({ inserted: COUNT, updated: COUNT, deleted: 0 });
  });
});

describe("rows too long to be read 2,048 at a time", () => {
  const LENGTH = 2 ** 17;
  const piece = randomBytes(64).toString("hex");
  const rowsOf = (range: string, mark: string) =>
    `SELECT i::INT AS id, '${mark}' AS mark, {'texts': [i || repeat('${piece}', ${LENGTH / piece.length})]} AS body FROM range(${range}) t(i)`;

  async function seeded() {
    // A slice is a thirty-second of the limit, so these sources take several.
    const engine = await openEngine({ memoryLimit: 2 ** 28 });
    const table = await newTable("id int, mark string, body struct<texts: array<string>>", {
      engine,
      properties: FEED,
    });
    await table.run(append(rowsOf("0, 150", "old")));
    return table;
  }

  /** Runs of rows with one mark, having checked that each row has its own text. */
  async function marks(table) {
    const input = { kind: "table", table: await table.snapshot() };
    const sql = `SELECT mark, min(id) AS first, max(id) AS last, count(*)::INT AS n FROM t
      WHERE body.texts = [id || repeat('${piece}', ${LENGTH / piece.length})] GROUP BY mark ORDER BY first`;
    const relation = await table.engine.open({ input: { kind: "sql", sql, inputs: { t: { input } } } });
    const lines = [];
    for await (const batch of relation.jsonLines()) lines.push(...batch);
    return lines.map((line) => Object.values(JSON.parse(line)));
  }

  test("are merged in slices, each row once, and written in row groups of bounded size", async () => {
    const table = await seeded();
    const source = `${rowsOf("0, 10", "old")} UNION ALL ${rowsOf("50, 250", "new")}`;
    const prepared = await table.prepare(upsert(source));
    expect(prepared.rows).toEqual({ inserted: 100, updated: 100, deleted: 0 });
    expect((await prepared.sample(1)).map(({ after }) => after.id)).toEqual([150, 50]);
    await prepared.commit();
    expect(await marks(table)).toEqual([
      ["old", 0, 49, 50],
      ["new", 50, 249, 200],
    ]);
    const [{ path }] = await table.files();
    const { row_groups } = await parquetMetadataAsync(await asyncBufferFromFile(join(table.location, path)));
    expect(Math.max(...row_groups.map((group) => Number(group.num_rows))) * LENGTH).toBeLessThan(
      2 ** 25 * 0.8,
    );
  });

  test("are inserted, updated and deleted", async () => {
    const table = await seeded();
    await table.run(merge(rowsOf("100, 200", "new"), { whenNotMatched: insertAll }));
    await table.run(update({ mark: "'set'" }, "id < 100"));
    await table.run(remove("id < 20"));
    expect(await marks(table)).toEqual([
      ["set", 20, 99, 80],
      ["old", 100, 149, 50],
      ["new", 150, 199, 50],
    ]);
  });
});
