import { describe, expect, test } from "vitest";
import { append, merge, newTable, openEngine, upsert } from "./tables.js";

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
