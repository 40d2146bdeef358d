// `columnsChanged`, against a model in which a cell is the number of one of its column's distinct values.
import fc from "fast-check";
import { expect, test } from "vitest";
import { sweepSize } from "../../support/sweep.js";
import { remoteLake } from "./remote-lake.js";
import { append, MAPPING, merge, newTable, openEngine, remove, update, upsert, VECTORS } from "./tables.js";

/** A list within a column's values holds spellings of one value. */
const COLUMNS = {
  "Unit Price": ["double", "'NaN'::DOUBLE", "'Infinity'::DOUBLE", ["0.0::DOUBLE", "'-0.0'::DOUBLE"]],
  text: ["string", "''", "'a'", "'A'", "'a '"],
  list: ["array<int>", "[]::INT[]", "[NULL]::INT[]", "[1, 2]", "[2, 1]"],
  nested: ["struct<x: float>", "{'x': NULL::FLOAT}", "{'x': 'NaN'::FLOAT}", "{'x': 1::FLOAT}"],
  map: ["map<string, int>", "MAP {'a': NULL::INT}", ["MAP {'a': 1, 'b': 2}", "MAP {'b': 2, 'a': 1}"]],
  variant: [
    "variant",
    "1::VARIANT",
    "'1'::VARIANT",
    "[1]::VARIANT",
    "{'a': 1}::VARIANT",
    ["{'a': 1, 'b': 'x'}::VARIANT", "{'b': 'x', 'a': 1}::VARIANT"],
  ],
};
const NAMES = Object.keys(COLUMNS);
const SCHEMA = ["id int", ...NAMES.map((name) => `\`${name}\` ${COLUMNS[name][0]}`)].join(", ");

/** Cell 0 is null. */
function sqlOf(rows, spelling: number) {
  const literal = (name, cell) => [cell === 0 ? "NULL" : COLUMNS[name][cell]].flat().at(spelling);
  const select = (row) =>
    `SELECT ${row.id} AS id, ${NAMES.map((name) => `${literal(name, row[name])} AS "${name}"`)}`;
  return rows.map(select).join(" UNION ALL ");
}

function modelCounts(pairs) {
  const counts = NAMES.map((name) => [name, pairs.filter(([old, row]) => old[name] !== row[name]).length]);
  return Object.fromEntries(counts.filter(([, count]) => count > 0));
}

async function columnsChanged(table, operation) {
  const prepared = await table.prepare(operation, { countsColumns: true });
  return prepared.columnsChanged().finally(() => prepared.close());
}

const cells = fc.record(Object.fromEntries(NAMES.map((name) => [name, fc.nat(COLUMNS[name].length - 1)])));
const ROWS = 18;
const histories = fc.sample(
  fc.array(fc.tuple(cells, cells, fc.subarray(NAMES)), { minLength: ROWS, maxLength: ROWS }),
  { seed: 16, numRuns: sweepSize({ slice: 26, full: 200 }) },
);

test.each(histories.map((history, run) => ({ history, run })))(
  "merges and updates count as the model does, run $run",
  async ({ history, run }) => {
    const old = history.map(([row], id) => ({ ...row, id }));
    const next = history.map(([, other, edited], id) => ({
      ...old[id],
      ...Object.fromEntries(edited.map((name) => [name, other[name]])),
    }));
    // So little scratch space that each remote file is a batch.
    const place = run % 2 === 1 ? await remoteLake({ scratchLimit: 2 ** 16 }) : {};
    const table = await newTable(SCHEMA, { ...place, properties: { ...VECTORS, ...MAPPING } });
    for (const first of [0, 6, 12]) await table.run(append(sqlOf(old.slice(first, first + 6), 0)));
    await table.run(remove("id = 7"));
    const live = old.filter(({ id }) => id !== 7);
    const source = sqlOf(next.slice(3), -1);

    const matched = live.filter(({ id }) => id >= 3);
    expect(await columnsChanged(table, upsert(source))).toEqual(
      modelCounts(matched.map((row) => [row, next[row.id]])),
    );

    const clauses = merge(source, {
      whenMatched: [
        { action: "delete", condition: "t.id % 3 = 0" },
        { action: "update", condition: "t.id % 3 = 1", set: { map: "s.map", variant: "s.variant" } },
        { action: "update", condition: "t.id > 9", set: "all" },
      ],
      whenNotMatchedBySource: [{ action: "update", set: { text: "'a'" } }],
    });
    const byClauses = (row) => {
      const { id, map, variant } = next[row.id];
      if (id < 3) return { ...row, text: 2 };
      if (id % 3 === 1) return { ...row, map, variant };
      return id % 3 === 2 && id > 9 ? next[id] : row;
    };
    expect(await columnsChanged(table, clauses)).toEqual(
      modelCounts(live.map((row) => [row, byClauses(row)])),
    );

    const set = { list: "array(1, 2)", "`Unit Price`": "double('NaN')", variant: "NULL", map: "map" };
    expect(await columnsChanged(table, update(set, "id > 1"))).toEqual(
      modelCounts(live.slice(2).map((row) => [row, { ...row, list: 3, "Unit Price": 1, variant: 0 }])),
    );
  },
);

test("values of 1 MB are compared within a small memory limit", async () => {
  const engine = await openEngine({ memoryLimit: 2 ** 28 });
  const table = await newTable("id long, mark int, body string", { engine });
  const source = (mark, end) =>
    `SELECT i AS id, ${mark} AS mark, repeat(md5(i::VARCHAR), ${2 ** 15}) || ${end} AS body FROM range(48) t(i)`;
  await table.run(append(source(0, "0")));
  expect(await columnsChanged(table, upsert(source(1, "i % 2")))).toEqual({ mark: 48, body: 24 });
});
