import { describe, expect, test } from "vitest";
import { supportedFeatures } from "../../src/delta/features.js";
import { KNOWN_FEATURES } from "../../src/delta/known-features.js";
import { formatName } from "../../src/delta/types.js";
import { CASES } from "../plan/definition/cases.js";
import { ALLOW_ALL, column, deleteWhere, evolve, MAPPED, seeded } from "../plan/definition/support.js";
import { errorsOf, localProject, table } from "../support/project.js";
import { deltaRs, spark, sparkTable } from "./support/peers.js";

const id = column("id", "long");
const plain = { columns: [id, column("qty", "int")] };
/** Spark's JSON has decimals as numbers, and ours as text. */
const withNumbers = (rows) =>
  JSON.parse(JSON.stringify(rows), (_, value) =>
    typeof value === "string" && /^\d+\.\d+$/.test(value) ? Number(value) : value,
  );
const byId = (rows) => rows.toSorted((left, right) => left.id - right.id);
const sparkRows = async (project, clause = "") =>
  byId(await spark.sql(`SELECT * FROM ${sparkTable(project.location("t"))} ${clause}`));

test.each(CASES)(
  "Spark reads and writes the table after: $name",
  async ({ before, rows, after, expected = rows }) => {
    const project = await seeded(before, rows);
    const oldRows = byId(await project.rows("t"));
    await evolve(project, after);
    expect(await sparkRows(project, "VERSION AS OF 1")).toEqual(withNumbers(oldRows));

    // Copying a row has Spark read the old files, and write under the new definition.
    const target = sparkTable(project.location("t"));
    const given = after.columns
      .filter((one) => !one.identity)
      .map(({ name }) => formatName(name))
      .join(", ");
    await spark.sql(`INSERT INTO ${target} (${given}) SELECT ${given} FROM ${target} WHERE id = 1`);
    const identity = after.columns.find((one) => one.identity);
    const copy = {
      ...expected[0],
      ...(identity && { [identity.name]: expected[0][identity.name] + (identity.identity.step ?? 1) }),
    };
    for (const seen of [await sparkRows(project), await project.rows("t")]) {
      expect(withNumbers(seen)).toEqual(expect.arrayContaining(withNumbers([...expected, copy])));
      expect(seen).toHaveLength(expected.length + 1);
    }
    await project.expectSettled();
  },
);

test("Spark enforces the rules that a manifest adds", async () => {
  const project = await seeded({ columns: [...plain.columns, column("s", "struct<code:string>")] }, []);
  await evolve(project, {
    columns: [{ ...id, nullable: false }, column("qty", "int"), column("s", "struct<code:varchar(2)>")],
    constraints: { positive: "qty > 0" },
  });
  const insert = (values: string) =>
    spark.sql(`INSERT INTO ${sparkTable(project.location("t"))} VALUES (${values})`);
  await expect(insert("NULL, 1, NULL")).rejects.toThrow(/NOT.NULL/);
  await expect(insert("1, 0, NULL")).rejects.toThrow("positive");
  await expect(insert("1, 1, named_struct('code', 'abc')")).rejects.toThrow(/length/i);
});

test("a table that Spark made shows no diff from Spark's spelling, and evolves", async () => {
  const project = localProject();
  const target = sparkTable(project.location("t"));
  await spark.sql(
    `CREATE TABLE ${target} (id BIGINT NOT NULL COMMENT 'Key', qty INT DEFAULT 1+1, s STRUCT<code: VARCHAR(3), n: INT>)
     USING delta CLUSTER BY (s.n) COMMENT 'Orders' TBLPROPERTIES (
       'delta.feature.allowColumnDefaults' = 'supported', 'delta.columnMapping.mode' = 'name',
       'delta.logRetentionDuration' = 'interval 8 weeks', 'delta.enableRowTracking' = 'TRUE')`,
    `ALTER TABLE ${target} ADD CONSTRAINT Sane CHECK (qty>0 and s.n<50)`,
    `INSERT INTO ${target} VALUES (1, 2, named_struct('code', 'abc', 'n', 3))`,
  );
  const fields = [column("code", "varchar(3)"), column("n", "int")];
  const keys = {
    description: "Orders",
    columns: [
      { ...id, nullable: false, comment: "Key" },
      column("qty", "integer", { default: "1 + 1" }),
      column("s", "struct", { fields }),
    ],
    clusterBy: ["s.n"],
    constraints: { sane: "(qty > 0) AND (s.n < 50)" },
    properties: { ...MAPPED, "delta.logRetentionDuration": "56 days", "delta.enableRowTracking": true },
  };
  await project.declare(table("t", keys)).expectSettled();

  const s = column("s", "struct", {
    fields: [column("n", "long"), column("tag", "varchar(3)", { renamedFrom: "code" })],
  });
  await evolve(project, { ...keys, columns: keys.columns.with(2, s) });
  expect(await spark.sql(`SELECT *, _metadata.row_id FROM ${target}`)).toEqual([
    { id: 1, qty: 2, s: { n: 3, tag: "abc" }, row_id: 0 },
  ]);
});

test("delta-rs and Spark take up a table again once its features are dropped", async () => {
  const properties = {
    ...MAPPED,
    "delta.enableDeletionVectors": true,
    "delta.enableTypeWidening": true,
    "delta.enableRowTracking": true,
  };
  const project = await seeded(
    { ...plain, properties },
    [1, 2, 3].map((id) => ({ id, qty: id })),
  );
  await deleteWhere(project, "id = 2");
  await evolve(project, { columns: [id, column("qty", "long")] });
  await expect(deltaRs.query(project.location("t"))).rejects.toThrow("TypeWidening");

  await evolve(project, {
    dropFeatures: ["columnMapping", "deletionVectors", "typeWidening", "rowTracking", "domainMetadata"],
  });
  await deltaRs.python(
    `
    import pyarrow
    from deltalake import write_deltalake
    write_deltalake(args, pyarrow.table({"id": [4], "qty": [4]}), mode="append")
    `,
    project.location("t"),
  );
  await spark.sql(`INSERT INTO ${sparkTable(project.location("t"))} VALUES (5, 5)`);
  const expected = [1, 3, 4, 5].map((id) => ({ id, qty: id }));
  expect(byId(await deltaRs.query(project.location("t")))).toEqual(expected);
  expect(await sparkRows(project)).toEqual(expected);
  await expect(sparkRows(project, "VERSION AS OF 2")).rejects.toThrow(/version/i);
});

describe("an upgrade says truly what delta-rs can still do", () => {
  test.each([
    "checkConstraints",
    "generatedColumns",
    "changeDataFeed",
    "columnMapping",
    "identityColumns",
    "allowColumnDefaults",
    "deletionVectors",
    "timestampNtz",
    "v2Checkpoint",
    "domainMetadata",
    "clustering",
    "rowTracking",
    "inCommitTimestamp",
    "typeWidening",
    "variantType",
    "variantShredding",
    "vacuumProtocolCheck",
    "checkpointProtection",
    "materializePartitionColumns",
  ])("%s", async (feature) => {
    const project = await seeded({ columns: [id] }, []);
    const { property } = KNOWN_FEATURES.get(feature);
    const properties = { ...(property && { [property]: true }), ...(feature === "columnMapping" && MAPPED) };
    const report = await project
      .declare(table("t", { features: [feature], properties }))
      .apply({ approvals: ALLOW_ALL });
    expect(errorsOf(report)).toEqual([]);
    expect(supportedFeatures((await project.snapshot("t")).protocol)).toContain(feature);
    const can = await deltaRs.python(
      `
      import pyarrow, warnings
      from deltalake import DeltaTable, QueryBuilder, write_deltalake
      warnings.simplefilter("ignore")
      def works(action):
          try:
              action()
              return True
          except Exception:
              return False
      result = {
          "write": works(lambda: write_deltalake(args, pyarrow.table({"id": [1]}), mode="append")),
          "read": works(lambda: QueryBuilder().register("t", DeltaTable(args)).execute("SELECT * FROM t").read_all()),
          "pyarrow": works(lambda: DeltaTable(args).to_pyarrow_table()),
      }
      `,
      project.location("t"),
    );
    const { message } = report.steps[0].hazards[0];
    const read = message.includes("can read it");
    expect({
      write: message.includes("and can write it"),
      read,
      pyarrow: read && !message.includes("pyarrow"),
    }).toEqual(can);
  });
});
