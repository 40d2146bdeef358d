// Changes that must work: each is applied to a table with rows, here and under Spark's eyes.
import { columns } from "../../support/project.js";
import { column, MAPPED } from "./support.js";

export interface EvolutionCase {
  name: string;
  before: object;
  rows: object[];
  after: object;
  action: "alter" | "rewrite";
  hazards: string[];
  /** The rows afterwards, when they are not `rows`. */
  expected?: object[];
  protocol?: [reader: number, writer: number];
  operation?: string;
}

const id = column("id", "long");
const qty = column("qty", "int");
const zone = column("zone", "string");
const plain = { columns: [id, qty, zone] };
const rows = [
  { id: 1, qty: 3, zone: "east" },
  { id: 2, qty: 5, zone: null },
];
const each = (change) => rows.map(change);
const renamed = [id, column("units", "int", { renamedFrom: "qty" }), zone];
const renamedRows = each(({ id, qty, zone }) => ({ id, units: qty, zone }));
const WIDENING = { "delta.enableTypeWidening": true };
const REWRITE = ["breaks-streaming", "rewrites-data"];

const nested = {
  columns: [
    id,
    column("addr", "struct<city:string,zip:int>"),
    column("items", "array<struct<sku:string,n:int>>"),
    column("stock", "map<string,struct<n:int,bin:string>>"),
  ],
};
const nestedRows = [
  {
    id: 1,
    addr: { city: "Oslo", zip: 150 },
    items: [{ sku: "a", n: 1 }, null],
    stock: { x: { n: 2, bin: "b" } },
  },
  { id: 2, addr: null, items: null, stock: null },
];
const reshaped = {
  columns: [
    id,
    column("place", "struct", {
      renamedFrom: "addr",
      fields: [column("land", "string"), column("town", "string", { renamedFrom: "city" })],
    }),
    column("items", "array<struct>", { fields: [column("count", "int", { renamedFrom: "n" })] }),
    column("stock", "map<string,struct>", { fields: [column("shelf", "string", { renamedFrom: "bin" })] }),
  ],
  dropColumns: ["place.zip", "items.sku", "stock.value.n"],
};
const reshapedRows = [
  { id: 1, place: { land: null, town: "Oslo" }, items: [{ count: 1 }, null], stock: { x: { shelf: "b" } } },
  { id: 2, place: null, items: null, stock: null },
];
const nestedLongs = nested.columns.map((one) => ({ ...one, type: one.type.replace(":int", ":long") }));
const total = (expression: string) => column("total", "int", { generatedAlwaysAs: expression });

const alter = (name: string, after: object, rest: Partial<EvolutionCase> = {}): EvolutionCase => ({
  name,
  before: plain,
  rows,
  after: { ...plain, ...after },
  action: "alter",
  hazards: [],
  ...rest,
});
const rewrite = (name: string, after: object, rest: Partial<EvolutionCase> = {}) =>
  alter(name, after, { action: "rewrite", hazards: REWRITE, ...rest });

export const CASES: EvolutionCase[] = [
  alter(
    "add a column in the middle",
    { columns: [id, column("note", "string"), qty, zone] },
    {
      expected: each(({ id, qty, zone }) => ({ id, note: null, qty, zone })),
      protocol: [1, 2],
      operation: "ADD COLUMNS",
    },
  ),
  alter("reorder columns", { columns: [zone, id, qty] }, { operation: "REPLACE COLUMNS" }),
  alter(
    "comment on a column",
    { columns: [{ ...id, comment: "Key" }, qty, zone] },
    { operation: "CHANGE COLUMN" },
  ),
  alter(
    "describe the table and set a property",
    { description: "Orders", properties: { owner: "ops" } },
    {
      operation: "SET TBLPROPERTIES",
    },
  ),
  alter(
    "remove a property",
    { properties: { owner: null } },
    {
      before: { ...plain, properties: { owner: "ops" } },
      operation: "UNSET TBLPROPERTIES",
    },
  ),
  alter("make a column NOT NULL", { columns: [{ ...id, nullable: false }, qty, zone] }),
  alter(
    "make a column nullable",
    { columns: [{ ...id, nullable: true }, qty, zone] },
    {
      before: { columns: [{ ...id, nullable: false }, qty, zone] },
    },
  ),
  alter("limit a string's length", { columns: [id, qty, column("zone", "varchar(4)")] }),
  alter(
    "add a constraint",
    { constraints: { Positive: "qty > 0" } },
    {
      hazards: ["upgrades-protocol"],
      protocol: [1, 3],
      operation: "ADD CONSTRAINT",
    },
  ),
  alter(
    "rename a column, turning on column mapping",
    { columns: renamed },
    {
      hazards: ["breaks-streaming", "upgrades-protocol"],
      expected: renamedRows,
      protocol: [2, 7],
      operation: "RENAME COLUMN",
    },
  ),
  alter(
    "rename a column under a ceiling on writers",
    { columns: renamed, maxProtocol: { writerVersion: 5 } },
    {
      hazards: ["breaks-streaming", "upgrades-protocol"],
      expected: renamedRows,
      protocol: [2, 5],
    },
  ),
  rewrite(
    "rename a column under a ceiling on readers",
    { columns: renamed, maxProtocol: { readerVersion: 1 } },
    {
      expected: renamedRows,
      protocol: [1, 2],
    },
  ),
  alter(
    "rename a partition column",
    { columns: [id, qty, column("area", "string", { renamedFrom: "zone" })] },
    {
      before: { ...plain, partitionBy: ["zone"] },
      hazards: ["breaks-streaming", "upgrades-protocol"],
      expected: each(({ id, qty, zone }) => ({ id, qty, area: zone })),
    },
  ),
  alter(
    "rename a column with the constraint, generated column and statistics that use it",
    { columns: [...renamed, total("units * 2")], constraints: { positive: "units > 0" } },
    {
      before: {
        columns: [id, qty, zone, total("qty * 2")],
        constraints: { positive: "qty > 0" },
        properties: { ...MAPPED, "delta.dataSkippingStatsColumns": "id,qty" },
      },
      hazards: ["breaks-streaming"],
      expected: renamedRows.map((row) => ({ ...row, total: row.units * 2 })),
    },
  ),
  alter(
    "drop a column",
    { columns: [id, zone], dropColumns: ["qty"] },
    {
      hazards: ["breaks-streaming", "drops-column", "upgrades-protocol"],
      expected: each(({ id, zone }) => ({ id, zone })),
      operation: "DROP COLUMNS",
    },
  ),
  alter(
    "add a column whose name needs column mapping",
    { columns: [id, qty, zone, column("unit price", "int")] },
    {
      hazards: ["upgrades-protocol"],
      expected: each((row) => ({ ...row, "unit price": null })),
    },
  ),
  alter(
    "add a column with a default for new rows",
    { columns: [id, qty, zone, column("s", "string", { default: "'new'" })] },
    {
      hazards: ["upgrades-protocol"],
      expected: each((row) => ({ ...row, s: null })),
    },
  ),
  rewrite(
    "add a NOT NULL column with a default",
    { columns: [id, qty, zone, column("s", "string", { default: "'new'", nullable: false })] },
    { hazards: [...REWRITE, "upgrades-protocol"], expected: each((row) => ({ ...row, s: "new" })) },
  ),
  rewrite(
    "add a generated column",
    { columns: [id, qty, zone, column("total", "long", { generatedAlwaysAs: "qty * 2" })] },
    {
      hazards: [...REWRITE, "upgrades-protocol"],
      expected: each((row) => ({ ...row, total: row.qty * 2 })),
    },
  ),
  rewrite(
    "change what a generated column computes",
    { columns: [id, qty, zone, total("qty * 3")] },
    {
      before: { columns: [id, qty, zone, total("qty * 2")] },
      expected: each((row) => ({ ...row, total: row.qty * 3 })),
    },
  ),
  alter(
    "make a matching column generated",
    { columns: [id, { ...qty, generatedAlwaysAs: "CAST(id * 2 + 1 AS INT)" }, zone] },
    {
      hazards: ["upgrades-protocol"],
    },
  ),
  rewrite(
    "add an identity column",
    { columns: [id, qty, zone, column("seq", "long", { identity: { start: 10, step: 5 } })] },
    {
      rows: rows.slice(0, 1),
      hazards: [...REWRITE, "upgrades-protocol"],
      expected: [{ ...rows[0], seq: 10 }],
    },
  ),
  rewrite(
    "keep identity values through a rewrite",
    { columns: [id, column("qty", "long"), zone, column("seq", "long", { identity: { start: 7 } })] },
    {
      before: { columns: [id, qty, zone, column("seq", "long", { identity: { start: 7 } })] },
      rows: rows.slice(0, 1),
      expected: [{ ...rows[0], seq: 7 }],
    },
  ),
  rewrite(
    "widen without type widening",
    { columns: [id, column("qty", "long"), zone] },
    { protocol: [1, 2] },
  ),
  alter(
    "widen with type widening",
    { columns: [id, column("qty", "long"), zone], properties: WIDENING },
    {
      hazards: ["breaks-streaming", "upgrades-protocol"],
      protocol: [3, 7],
    },
  ),
  rewrite(
    "widen a partition column",
    { columns: [id, column("qty", "double"), zone] },
    {
      before: { ...plain, partitionBy: ["qty"], properties: WIDENING },
    },
  ),
  rewrite(
    "narrow, and turn a number into text",
    { columns: [column("id", "int"), column("qty", "string"), zone] },
    {
      expected: each((row) => ({ ...row, qty: String(row.qty) })),
    },
  ),
  rewrite(
    "rename without column mapping when rewriting anyway",
    { columns: [column("id", "int"), ...renamed.slice(1)] },
    {
      expected: renamedRows,
      protocol: [1, 2],
    },
  ),
  rewrite("partition", { partitionBy: ["zone"] }),
  rewrite(
    "drop a partition column",
    { columns: [id, qty], dropColumns: ["zone"], partitionBy: [] },
    {
      before: { ...plain, partitionBy: ["zone"] },
      hazards: ["breaks-streaming", "drops-column", "rewrites-data"],
      expected: each(({ id, qty }) => ({ id, qty })),
    },
  ),
  alter("cluster", { clusterBy: ["id"] }, { hazards: ["upgrades-protocol"], operation: "CLUSTER BY" }),
  rewrite(
    "cluster instead of partitioning",
    { clusterBy: ["zone"] },
    {
      before: { ...plain, partitionBy: ["zone"] },
      hazards: [...REWRITE, "upgrades-protocol"],
    },
  ),
  alter(
    "turn on row tracking and in-commit timestamps",
    {
      properties: { "delta.enableRowTracking": true, "delta.enableInCommitTimestamps": true },
    },
    { hazards: ["upgrades-protocol"], protocol: [1, 7] },
  ),
  alter(
    "drop row tracking",
    { dropFeatures: ["rowTracking", "domainMetadata"] },
    {
      before: { ...plain, properties: { "delta.enableRowTracking": true } },
      protocol: [1, 2],
      operation: "DROP FEATURE",
    },
  ),
  alter(
    "drop a constraint and its feature",
    { constraints: { positive: null }, dropFeatures: ["checkConstraints"] },
    {
      before: { ...plain, constraints: { positive: "qty > 0" } },
      protocol: [1, 2],
    },
  ),
  rewrite(
    "turn off column mapping",
    { properties: { "delta.columnMapping.mode": "none" } },
    {
      before: { ...plain, clusterBy: ["id"], properties: MAPPED },
    },
  ),
  alter(
    "raise the protocol to a floor",
    { protocol: { minReaderVersion: 3, minWriterVersion: 7 } },
    {
      hazards: ["upgrades-protocol"],
      protocol: [3, 7],
      operation: "UPGRADE PROTOCOL",
    },
  ),
  alter("shorten time travel", { retention: { timeTravel: "2 days" } }, { hazards: ["shortens-retention"] }),
  alter("lengthen time travel", { retention: { timeTravel: "60 days" } }),
  alter("add, rename and drop inside structs, arrays and maps", reshaped, {
    before: nested,
    rows: nestedRows,
    hazards: ["breaks-streaming", "drops-column", "upgrades-protocol"],
    expected: reshapedRows,
  }),
  rewrite(
    "do the same without column mapping",
    { ...reshaped, maxProtocol: { readerVersion: 1 } },
    {
      before: nested,
      rows: nestedRows,
      hazards: ["breaks-streaming", "drops-column", "rewrites-data"],
      expected: reshapedRows,
    },
  ),
  alter(
    "widen inside structs, arrays and maps",
    { columns: nestedLongs },
    {
      before: { ...nested, properties: WIDENING },
      rows: nestedRows,
      hazards: ["breaks-streaming"],
    },
  ),
  alter(
    "widen an array's elements and a map's keys",
    { columns: [id, column("a", "array<long>"), column("m", "map<long,double>")] },
    {
      before: {
        columns: [id, column("a", "array<int>"), column("m", "map<int,float>")],
        properties: WIDENING,
      },
      rows: [{ id: 1, a: [1, null], m: null }],
      hazards: ["breaks-streaming"],
    },
  ),
  alter(
    "add a field beside one of limited length",
    { columns: [id, column("s", "struct<n:int,code:varchar(3)>")] },
    {
      before: { columns: [id, column("s", "struct<code:varchar(3)>")] },
      rows: [{ id: 1, s: { code: "abc" } }],
      expected: [{ id: 1, s: { n: null, code: "abc" } }],
    },
  ),
  alter(
    "widen dates, floats, integers and decimals, with a constraint on the new type",
    {
      columns: columns({
        id: "long",
        day: "timestamp_ntz",
        f: "double",
        n: "decimal(12,2)",
        d: "decimal(8,3)",
      }),
      constraints: { ok: "d > 1.499 AND n > 6.99" },
    },
    {
      before: {
        columns: columns({ id: "long", day: "date", f: "float", n: "int", d: "decimal(4,2)" }),
        properties: WIDENING,
      },
      rows: [{ id: 1, day: "2026-01-02", f: 0.5, n: 7, d: "1.50" }],
      hazards: ["breaks-streaming", "upgrades-protocol"],
      expected: [{ id: 1, day: "2026-01-02T00:00:00.000000", f: 0.5, n: "7.00", d: "1.500" }],
    },
  ),
];
