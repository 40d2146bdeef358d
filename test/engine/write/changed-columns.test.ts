import { describe, expect, test } from "vitest";
import { append, newTable, remove, update, upsert } from "./tables.js";

async function columnsChanged(table, operation) {
  const prepared = await table.prepare(operation, { countsColumns: true });
  return prepared.columnsChanged().finally(() => prepared.close());
}

describe("in a small table", () => {
  async function seeded() {
    const rules = { half: { "delta.generationExpression": "qty DIV 2" } };
    const table = await newTable("id int, qty int, half long, run int, __proto__ int", { rules });
    await table.run(append("SELECT i::INT AS id, i::INT AS qty, 0 AS run FROM range(4) t(i)"));
    return table;
  }

  test("a generated column counts where its value follows", async () => {
    const counts = await columnsChanged(await seeded(), update({ ["__proto__"]: "1", qty: "qty + 1" }));
    expect(Object.entries(counts)).toEqual([
      ["qty", 4],
      ["half", 2],
      ["__proto__", 4],
    ]);
  });

  test("an incidental column counts only in the rows that are updated", async () => {
    const source = "FROM (VALUES (0, 1, 9), (1, 1, 9)) t(id, qty, run)";
    const operation = upsert(source, { incidentalColumns: ["run"] });
    expect(await columnsChanged(await seeded(), operation)).toEqual({ qty: 1, run: 1 });
  });

  test("an operation that changes no value names no column", async () => {
    const table = await seeded();
    for (const operation of [update({ qty: "id" }), remove("id = 1"), append([{ id: 9 }])])
      expect(await columnsChanged(table, operation)).toEqual({});
  });
});

test("each of many columns has its own count", async () => {
  const names = Array.from({ length: 70 }, (_, index) => `v${index}`);
  const table = await newTable(["id", ...names].map((name) => `${name} long`).join(", "));
  const source = (value) =>
    `SELECT i AS id, ${names.map((name, index) => `${value(index)} AS ${name}`)} FROM range(70) t(i)`;
  await table.run(append(source(() => "0")));
  expect(await columnsChanged(table, upsert(source((index) => `(i <= ${index})::INT`)))).toEqual(
    Object.fromEntries(names.map((name, index) => [name, index + 1])),
  );
});
