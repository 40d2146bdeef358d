import { expect, test } from "vitest";
import { append, newTable, overwrite, remove, update, upsert } from "./tables.js";

const generated = (expression: string) => ({ "delta.generationExpression": expression });
const identity = (start, step, allowExplicitInsert) => ({
  "delta.identity.start": start,
  "delta.identity.step": step,
  "delta.identity.allowExplicitInsert": allowExplicitInsert,
});

test("T4: a value that does not fit is refused, with its column", async () => {
  const table = await newTable("id int, qty int");
  for (const load of [append, upsert]) {
    expect(await table.refusal(load("SELECT 1 AS id, 7.6 AS qty"))).toMatch(
      /^value-does-not-fit: .*qty.*7\.6/,
    );
  }
});

test.each([
  ["v int NOT NULL", "NULL::INT", "v"],
  ["v struct<a: int NOT NULL>", "{'a': NULL::INT}", "v.a"],
  ["v array<struct<a: int NOT NULL>>", "[{'a': 1}, {'a': NULL}]", "v.element.a"],
  ["v map<string, array<struct<a: int NOT NULL>>>", "MAP {'k': [{'a': NULL::INT}]}", "v.value.element.a"],
])("NOT NULL holds in %s", async (column, value, path) => {
  const table = await newTable(`id int, ${column}`);
  for (const load of [append, upsert]) {
    expect(await table.refusal(load(`SELECT 5 AS id, ${value} AS v`))).toBe(
      `not-null-violated: A row with id = 5 has no value for ${path}, which is NOT NULL.`,
    );
  }
});

test("a list may forbid null items, and a null item has no fields to check", async () => {
  const list = (element, containsNull) => ({
    kind: "struct",
    fields: [{ name: "v", nullable: true, metadata: {}, type: { kind: "array", element, containsNull } }],
  });
  const strict = await newTable(list({ kind: "integer" }, false));
  expect(await strict.refusal(append("SELECT [1, NULL] AS v"))).toMatch(/v\.element/);
  const lax = await newTable("v array<struct<a: int NOT NULL>>");
  expect((await lax.run(append("SELECT [{'a': 1}, NULL] AS v"))).rows.inserted).toBe(1);
});

test("constraints and invariants must be true: null fails", async () => {
  const table = await newTable("id int, qty int", {
    properties: { "delta.constraints.positive": "qty > 0" },
    rules: { id: { "delta.invariants": '{"expression":{"expression":"id < 10"}}' } },
  });
  await table.run(append([{ id: 1, qty: 1 }]));
  expect(await table.refusal(append([{ id: 2 }]))).toBe(
    "constraint-violated: A row with qty = null, id = 2 breaks constraint positive (qty > 0).",
  );
  expect(await table.refusal(update({ qty: "qty - 1" }))).toMatch(/qty = 0.*positive/);
  expect(await table.refusal(upsert([{ id: 10, qty: 1 }]))).toMatch(/id = 10 breaks the invariant of id/);
});

test("char is padded, varchar is bounded, at any depth", async () => {
  const table = await newTable(
    "c char(3), m map<varchar(1), array<varchar(2)>>, s struct<v: varchar(2)>, w struct<`a:,b`: string>",
    {
      properties: { "delta.columnMapping.mode": "name" },
      rules: { w: { __CHAR_VARCHAR_TYPE_STRING: "struct<`a:,b`:varchar(1)>" } },
    },
  );
  await table.run(append([{ c: "é", m: { k: ["😀😀  ", null] }, s: { v: "a" } }]));
  expect(await table.rows()).toEqual([{ c: "é  ", m: { k: ["😀😀", null] }, s: { v: "a" }, w: null }]);
  for (const row of [
    { c: "long" },
    { m: { long: [] } },
    { m: { k: ["long"] } },
    { s: { v: "long" } },
    { w: { "a:,b": "long" } },
  ]) {
    expect(await table.refusal(append([row]))).toMatch(/^value-too-long: .*"long"/);
  }
});

test("T2: a generated column is computed, verified when given, and follows updates", async () => {
  const table = await newTable("id int, qty int, total int", {
    rules: { total: generated("qty * 2") },
    partitionBy: ["total"],
  });
  await table.run(append([{ id: 1, qty: 3 }], { missingColumns: "error" }));
  await table.run(append([{ id: 2, qty: 5, total: 10 }]));
  expect((await table.rows()).map((row) => row.total)).toEqual([6, 10]);
  await table.run(
    upsert([
      { id: 2, qty: 6 },
      { id: 3, qty: null },
    ]),
  );
  await table.run(update({ qty: "4" }, "id = 1"));
  expect((await table.rows()).map((row) => row.total)).toEqual([8, 12, null]);
  for (const operation of [append([{ id: 1, qty: 4, total: 7 }]), update({ total: "7" }, "id = 1")]) {
    expect(await table.refusal(operation)).toMatch(
      /^generated-value-mismatch: A row with total = 7, id = 1 .* gives 8/,
    );
  }
});

test("a default fills a missing column of a new row, and never a null", async () => {
  const table = await newTable("id int, status string", { rules: { status: { CURRENT_DEFAULT: "'new'" } } });
  await table.run(append([{ id: 1 }]));
  await table.run(append("SELECT 2 AS id, NULL::VARCHAR AS status"));
  await table.run(upsert([{ id: 2 }, { id: 3 }]));
  expect((await table.rows()).map((row) => row.status)).toEqual(["new", null, "new"]);
});

test("identity values continue from the watermark, which moves with the rows", async () => {
  const table = await newTable("seq long, id int, v int", { rules: { seq: identity(-5, -10, false) } });
  await table.run(append([{ id: 1 }, { id: 2 }]));
  await table.run(
    upsert([
      { id: 2, v: 1 },
      { id: 3, v: 1 },
    ]),
  );
  await table.run(append([{ id: 4 }]), { willCommit: false });
  expect(Object.fromEntries((await table.rows()).map((row) => [row.id, row.seq]))).toEqual({
    1: -5,
    2: -15,
    3: -25,
    4: -35,
  });
  expect((await table.snapshot()).schema.fields[0].metadata["delta.identity.highWaterMark"]).toBe(-35);
  for (const operation of [append([{ seq: 1 }]), update({ seq: "1" })]) {
    expect(await table.refusal(operation)).toMatch(/^identity-column-assigned: .* seq /);
  }
});

test("an identity by default takes given values, can be a key, and does not overflow", async () => {
  const table = await newTable("id long, v int", { rules: { id: identity(2n ** 63n - 1n, 1, true) } });
  for (const v of [1, 2]) await table.run(upsert([{ id: 7, v }]));
  await table.run(append([{ v: 3 }]));
  expect(await table.rows()).toEqual([
    { id: 7, v: 2 },
    { id: 2n ** 63n - 1n, v: 3 },
  ]);
  expect(await table.refusal(append([{ v: 4 }]))).toMatch(/^identity-overflow/);
});

test("an append-only table takes new rows and nothing else", async () => {
  const table = await newTable("id int, v int", { properties: { "delta.appendOnly": "true" } });
  await table.run(append([{ id: 1, v: 1 }]));
  expect(
    (
      await table.run(
        upsert([
          { id: 1, v: 1 },
          { id: 2, v: 1 },
        ]),
      )
    ).rows.inserted,
  ).toBe(1);
  for (const operation of [
    remove("id = 1"),
    update({ v: "2" }),
    overwrite([{ id: 1 }]),
    upsert([{ id: 1, v: 2 }]),
  ]) {
    expect(await table.refusal(operation)).toMatch(/^append-only/);
  }
});

test("a feature that cannot be honoured is refused by name", async () => {
  const table = await newTable("id int");
  const protocol = { minReaderVersion: 1, minWriterVersion: 7, writerFeatures: ["icebergCompatV2"] };
  const definition = { ...table.definition, protocol };
  expect(await table.refusal(append([{ id: 1 }], { definition }))).toMatch(/icebergCompatV2/);
});

test("columns that only one side has follow the rules", async () => {
  const table = await newTable("id int, amount int, s struct<a: int, b: int>");
  expect(await table.refusal(append("SELECT 1 AS id, 2 AS amuont"))).toMatch(
    /^extra-columns: .*column amuont,/,
  );
  expect(await table.refusal(upsert("SELECT 1 AS id, {'c': 1} AS s"))).toMatch(
    /^extra-columns: .*column s\.c,/,
  );
  const partial = "SELECT 1 AS id, {'a': 1, 'c': 1} AS s, 2 AS other";
  const extraColumns = "ignore";
  expect(await table.refusal(append(partial, { extraColumns, missingColumns: "error" }))).toMatch(
    /columns amount, s\.b of/,
  );
  expect(await table.refusal(append("SELECT 1 AS other", { extraColumns }))).toMatch(
    /None of the source's columns/,
  );
  await table.run(append(partial, { extraColumns }));
  await table.run(append("SELECT 2 AS amount, 3 AS id", { byPosition: true }));
  expect(await table.rows()).toEqual([
    { id: 1, amount: null, s: { a: 1, b: null } },
    { id: 2, amount: 3, s: null },
  ]);
});

test("an assignment never rounds, and says how to", async () => {
  const table = await newTable("amount decimal(12,2)");
  await table.run(append([{ amount: "1.25" }]));
  await expect(table.run(update({ amount: "amount * 1.1" }))).rejects.toMatchObject({
    code: "value-does-not-fit",
    fix: expect.stringContaining("round(…, 2)"),
  });
  await table.run(update({ amount: "round(amount * 1.1, 2)" }));
  expect(await table.rows()).toEqual([{ amount: "1.38" }]);
});

test("map keys that would become equal are refused, with their column", async () => {
  const table = await newTable("m map<int,int>");
  expect(await table.refusal(append("SELECT map(['1', '01'], [1, 2]) AS m"))).toMatch(
    /^value-does-not-fit: Column m has integer keys/,
  );
  await table.run(append("SELECT unnest([map(['1', '02'], [1, 2]), map(), NULL]) AS m"));
  expect((await table.rows()).map(({ m }) => m)).toEqual(expect.arrayContaining([{ 1: 1, 2: 2 }, {}, null]));
});
