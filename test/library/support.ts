import { join } from "node:path";
import { DeltaTable } from "../../src/index.js";
import { temporaryFolder } from "../support/folders.js";

export const freshPath = (name = "table") => join(temporaryFolder(), name);

export function tableOf(types: Record<string, string>, path = freshPath()) {
  const columns = Object.entries(types).map(([name, type]) => ({ name, type }));
  return DeltaTable.create().location(path).addColumns(columns);
}

/** Ids 1 to 3, at version 1. */
export async function people(builder = tableOf({ id: "int", name: "string" })) {
  const table = await builder.execute();
  await table.write(["Ada", "Bo", "Cy"].map((name, index) => ({ id: index + 1, name })));
  return table;
}

export async function rowsOf(table: DeltaTable, options = {}) {
  return (await table.toRows(options)).sort((left, right) => Number(left.id) - Number(right.id));
}

export const namesOf = async (table: DeltaTable, options = {}) =>
  (await rowsOf(table, options)).map(({ name }) => name);

export const EVERY_TYPE = {
  id: "int",
  flag: "boolean",
  tiny: "byte",
  small: "short",
  big: "long",
  single: "float",
  real: "double",
  d4: "decimal(4,2)",
  d9: "decimal(9,0)",
  d18: "decimal(18,18)",
  d38: "decimal(38,10)",
  text: "string",
  bytes: "binary",
  day: "date",
  at: "timestamp",
  local: "timestamp_ntz",
  list: "array<array<string>>",
  lookup: "map<int,struct<price:decimal(5,1),at:timestamp>>",
  nested: "struct<a:long,b:struct<c:array<boolean>>>",
};

export const EVERY_VALUE = [
  {
    id: 1,
    flag: true,
    tiny: -128,
    small: 32767,
    big: -(2n ** 63n),
    single: 1.5,
    real: -0,
    d4: "-99.99",
    d9: "-999999999",
    d18: "-0.000000000000000001",
    d38: "-9999999999999999999999999999.9999999999",
    text: "longer than twelve bytes: é😀\0'",
    bytes: new Uint8Array([0, 255, 128]),
    day: "1600-02-29",
    at: "1969-12-31T23:59:59.999999Z",
    local: "9999-12-31T23:59:59.000001",
    list: [["a", null, "another long string"], [], null],
    lookup: new Map([
      [7, { price: "1.5", at: "2026-01-01T00:00:00.000001Z" }],
      [-1, null],
    ]),
    nested: { a: 2n ** 53n + 1n, b: { c: [true, null, false] } },
  },
  { ...Object.fromEntries(Object.keys(EVERY_TYPE).map((name) => [name, null])), id: 2 },
  {
    id: 3,
    flag: false,
    tiny: 0,
    small: 0,
    big: 2n ** 63n - 1n,
    single: Number.NaN,
    real: Number.POSITIVE_INFINITY,
    d4: "0.00",
    d9: "0",
    d18: "0.999999999999999999",
    d38: "18446744073709551616.0000000001",
    text: "",
    bytes: new Uint8Array(),
    day: "1970-01-01",
    at: "2026-03-14T09:30:00.000000Z",
    local: "1970-01-01T00:00:00.000000",
    list: [],
    lookup: new Map(),
    nested: { a: null, b: null },
  },
];
