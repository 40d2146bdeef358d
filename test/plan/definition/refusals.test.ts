import { describe, expect, test } from "vitest";
import { columns, errorsOf, localProject, table } from "../../support/project.js";
import { ALLOW_ALL, column, MAPPED, seeded } from "./support.js";

const id = column("id", "long");
const qty = column("qty", "int");
const code = column("code", "string");
const plain = { columns: [id, qty, code] };
const rows = [
  { id: 1, qty: -3, code: "00731" },
  { id: 2, qty: null, code: "12" },
  { id: 3, qty: 400, code: "7" },
];
const units = column("units", "int", { renamedFrom: "qty" });
const total = column("total", "int", { generatedAlwaysAs: "qty * 2" });
const withColumns = (...list: object[]) => ({ columns: list });
const single = (type: string, value: unknown, to: string) => ({
  before: withColumns(id, column("v", type)),
  rows: [{ id: 1, v: value }],
  after: withColumns(id, column("v", to)),
});

const REFUSALS = [
  { error: "value-does-not-fit", ...single("array<string>", ["007"], "array<int>"), says: "007" },
  {
    error: "undeclared-column",
    after: withColumns(id, code),
    says: "column qty that its manifest does not declare",
  },
  {
    error: "undeclared-column",
    after: withColumns(id, column("amount", "int"), code),
    says: "If amount is its new name, give that column renamedFrom: qty",
  },
  {
    error: "unknown-rename-source",
    after: withColumns(id, { ...units, renamedFrom: "qtty" }, code),
    says: "Did you mean qty?",
  },
  { error: "rename-conflict", after: withColumns(id, { ...code, renamedFrom: "qty" }), says: "has both" },
  {
    error: "not-null-without-value",
    after: withColumns(id, qty, code, column("n", "int", { nullable: false })),
    says: "nothing would fill it",
  },
  {
    error: "not-null-violated",
    after: withColumns(id, { ...qty, nullable: false }, code),
    says: "1 row violates NOT NULL on qty",
  },
  {
    error: "not-null-in-collection",
    after: withColumns(id, qty, code, column("a", "array<struct<n:int not null>>")),
    says: "a.element.n",
  },
  {
    error: "constraint-violated",
    after: { ...plain, constraints: { positive: "qty > 0 -- or else" } },
    says: "2 rows violate positive",
  },
  {
    error: "constraint-violated",
    after: { columns: [id, units, code], constraints: { positive: "units > 0" } },
    says: "2 rows violate",
  },
  {
    error: "constraint-violated",
    after: { columns: [id, qty, code, column("n", "int")], constraints: { set: "n > 0" } },
    says: "3 rows violate",
  },
  {
    error: "constraint-violated",
    after: { columns: [id, column("qty", "long"), code], constraints: { positive: "qty > 0" } },
    says: "2 rows violate positive",
  },
  {
    error: "constraint-violated",
    after: { columns: [id, qty, code, total], constraints: { even: "total > 0" } },
    says: "2 rows violate even",
  },
  {
    error: "constraint-violated",
    before: withColumns(id, column("v", "struct<n:string>")),
    rows: [{ id: 1, v: { n: "10" } }],
    after: { columns: [id, column("v", "struct<n:int>")], constraints: { small: "v.n < 9" } },
    says: "1 row violates small",
  },
  {
    error: "not-null-violated",
    after: withColumns(id, column("qty", "long", { nullable: false }), code),
    says: "1 row violates NOT NULL on qty",
  },
  { error: "value-too-long", after: withColumns(id, column("qty", "varchar(1)"), code), says: "2 rows have" },
  { error: "value-does-not-fit", ...single("int", 5, "boolean"), says: "fill it with an update job" },
  { error: "incompatible-type", ...single("long", 5, "timestamp"), says: "fill it with an update job" },
  {
    error: "empty-partition-value",
    rows: [...rows, { id: 4, qty: 1, code: "" }],
    after: { partitionBy: ["code"] },
    says: "1 row has an empty string in code",
  },
  {
    error: "empty-partition-value",
    before: withColumns(id, column("v", "binary")),
    rows: [{ id: 1, v: "" }],
    after: { columns: [id, column("v", "string")], partitionBy: ["v"] },
    says: "would become null",
  },
  {
    error: "nondeterministic-expression",
    after: { ...plain, constraints: { recent: "current_date() > DATE '2020-01-01'" } },
    says: "recent",
  },
  {
    error: "value-too-long",
    after: withColumns(id, qty, column("code", "varchar(2)")),
    says: "1 row has a value in code",
  },
  {
    error: "value-does-not-fit",
    after: withColumns(id, qty, column("code", "int")),
    says: "00731",
  },
  { error: "value-does-not-fit", after: withColumns(id, column("qty", "byte"), code), says: "400" },
  { error: "value-does-not-fit", ...single("double", 7.6, "int"), says: "7.6" },
  { error: "value-does-not-fit", ...single("double", 0.123456789012, "float"), says: "0.123456789012" },
  { error: "value-does-not-fit", ...single("long", 9007199254740993n, "double"), says: "9007199254740993" },
  { error: "value-does-not-fit", ...single("decimal(6,3)", "1.239", "decimal(6,2)"), says: "1.239" },
  { error: "value-does-not-fit", ...single("timestamp", "2026-01-01T08:30:00Z", "date"), says: "08:30" },
  {
    error: "value-does-not-fit",
    ...single("array<struct<n:int>>", [{ n: 400 }], "array<struct<n:byte>>"),
    says: "400",
  },
  { error: "incompatible-type", after: withColumns(id, column("qty", "array<int>"), code), says: "no cast" },
  {
    error: "generated-value-differs",
    after: withColumns(id, { ...qty, generatedAlwaysAs: "CAST(id AS INT)" }, code),
    says: "3 rows",
  },
  {
    error: "invalid-generated-column",
    after: withColumns(id, qty, code, { ...total, generatedAlwaysAs: "qty / 2" }),
    says: "double",
  },
  {
    error: "identity-change",
    after: withColumns({ ...id, identity: { start: 1 } }, qty, code),
    says: "already holds values",
  },
  {
    error: "identity-change",
    before: withColumns(id, qty, code, column("seq", "long", { identity: { start: 1 } })),
    after: withColumns(id, qty, code, column("seq", "long", { identity: { step: -1 } })),
    says: "cannot change",
  },
  {
    error: "column-in-use",
    before: { ...plain, constraints: { big: "id > 0" } },
    after: { columns: [qty, code], dropColumns: ["id"] },
    says: "The constraint big",
  },
  {
    error: "column-in-use",
    // As delta-rs stores it.
    before: { columns: [id, column("Code", "string")], constraints: { filled: `"Code" != ''` } },
    rows: [],
    after: { dropColumns: ["code"] },
    says: "The constraint filled",
  },
  {
    error: "column-in-use",
    before: withColumns(id, qty, code, total),
    after: withColumns(id, units, code, column("total", "int")),
    says: "The generated column total",
  },
  {
    error: "column-in-use",
    before: { ...plain, partitionBy: ["code"] },
    after: { dropColumns: ["code"] },
    says: "partitioned by code",
  },
  {
    error: "column-in-use",
    before: { ...plain, clusterBy: ["code"] },
    after: { dropColumns: ["code"] },
    says: "clustered by code",
  },
  { error: "drops-every-column", after: { dropColumns: ["id", "qty", "code"] }, says: "no columns" },
  { error: "unknown-column", after: { partitionBy: ["cod"] }, says: "Did you mean code?" },
  {
    error: "unknown-column",
    after: { properties: { "delta.dataSkippingStatsColumns": "id,qt" } },
    says: "Did you mean qty?",
  },
  {
    error: "invalid-partitioning",
    before: { ...plain, clusterBy: ["id"] },
    after: { partitionBy: ["code"], clusterBy: [] },
    says: "clustering feature",
  },
  {
    error: "invalid-clustering",
    after: { clusterBy: ["code"], properties: { "delta.dataSkippingNumIndexedCols": 1 } },
    says: "no statistics",
  },
  {
    error: "invalid-retention",
    after: { properties: { "delta.deletedFileRetentionDuration": "90 days" } },
    says: "30 days",
  },
  {
    error: "invalid-mapping-change",
    after: { properties: { "delta.columnMapping.mode": "id" } },
    says: "from none to id",
  },
  {
    error: "exceeds-max-protocol",
    after: { columns: [id, qty, code, column("at", "timestamp_ntz")], maxProtocol: { readerVersion: 2 } },
    says: "for timestampNtz",
  },
  {
    error: "needs-column-mapping",
    after: { columns: [id, qty, code, column("a b", "int")], dropFeatures: ["columnMapping"] },
    says: "`a b`",
  },
  {
    error: "append-only",
    before: { ...plain, properties: { "delta.appendOnly": true } },
    after: { partitionBy: ["code"] },
    says: "rewrite",
  },
  {
    error: "change-feed-conflict",
    before: { ...plain, properties: { ...MAPPED, "delta.enableChangeDataFeed": true } },
    after: withColumns(column("id", "int"), units, code),
    says: "first",
  },
  {
    error: "reserved-column-name",
    after: {
      columns: [id, qty, code, column("_change_type", "string")],
      properties: { "delta.enableChangeDataFeed": true },
    },
    says: "_change_type",
  },
  { error: "feature-not-droppable", after: { dropFeatures: ["appendOnly"] }, says: "appendOnly" },
  {
    error: "feature-in-use",
    before: { ...plain, constraints: { big: "id > 0" } },
    after: { dropFeatures: ["checkConstraints"] },
    says: "declaring it null",
  },
  {
    error: "feature-in-use",
    before: { ...plain, clusterBy: ["id"] },
    after: { dropFeatures: ["domainMetadata"] },
    says: "domainMetadata",
  },
  {
    error: "feature-in-use",
    after: { properties: { "delta.enableDeletionVectors": true }, dropFeatures: ["deletionVectors"] },
    says: "deletionVectors",
  },
];

test.each(REFUSALS)("$error: $says", async ({ error, before = plain, after, says, ...rest }) => {
  const project = await seeded(before, rest.rows ?? rows);
  const plan = await project.declare(table("t", after)).plan({ approvals: ALLOW_ALL });
  expect(plan.steps).toMatchObject([{ table: "t", blocked: true }]);
  const { message, fix, file, line } = await project.expectRefused(error, "t", { approvals: ALLOW_ALL });
  expect(`${message} ${fix}`).toContain(says);
  expect({ file, hasLine: line > 0 }).toEqual({ file: "project.yaml", hasLine: true });
});

test("one plan reports every problem, and still shows the changes", async () => {
  const project = await seeded(plain, rows);
  const after = {
    columns: [id, { ...qty, nullable: false }, column("n", "boolean", { nullable: false })],
    constraints: { small: "id < 2" },
  };
  const plan = await project.declare(table("t", after)).plan();
  expect(
    errorsOf(plan)
      .map((error) => error.code)
      .sort(),
  ).toEqual(["constraint-violated", "not-null-violated", "not-null-without-value", "undeclared-column"]);
  expect(plan.steps[0].changes).toContainEqual({
    kind: "addColumn",
    column: "n",
    type: "boolean",
    nullable: false,
  });
});

test("without a preview, the rows are first tried during apply", async () => {
  const project = await seeded(plain, rows);
  project.declare(table("t", { constraints: { positive: "qty > 0" }, allow: ["upgrades-protocol"] }));
  expect((await project.plan({ preview: false })).ok).toBe(true);
  await project.expectRefused("constraint-violated", "t", { preview: false });
});

describe("a new table", () => {
  const declared = table("t", { columns: columns({ id: "long" }) });

  test.each(["notes.txt", "day=1/part-0.parquet", "_delta_log/stray.txt"])(
    "is not made in a folder that holds %s",
    async (path) => {
      const project = localProject()
        .declare(declared)
        .write({ [`lake/t/${path}`]: "mine" });
      expect((await project.expectRefused("folder-not-empty", "t")).message).toContain(path);
    },
  );

  test("is made among our own leftovers", async () => {
    const project = localProject().declare(declared);
    await project.write({ "lake/t/_deltaform/runs/a.json": "{}", "lake/t/_delta_log/.a.tmp": "" }).settle();
    expect(await project.version("t")).toBe(0);
  });

  test("needs columns from somewhere", async () => {
    await localProject().declare(table("t")).expectRefused("no-columns", "t");
  });

  test("needs approval for a retention below a week", async () => {
    const plan = await localProject()
      .declare({ ...declared, retention: { timeTravel: "1 day" } })
      .plan();
    expect(plan.steps[0]).toMatchObject({ blocked: true, hazards: [{ code: "shortens-retention" }] });
    await localProject()
      .declare({ ...declared, retention: { timeTravel: "7 days" } })
      .settle();
  });
});
