import { expect, test } from "vitest";
import { RAW_TYPE_KEY } from "../../src/delta/column-rules.js";
import { sameProtocol } from "../../src/delta/features.js";
import { walkFields } from "../../src/delta/schema-walk.js";
import { adopt, expectNoWork } from "../plan/import/support.js";
import { cliProject, localProject } from "../support/project.js";
import { deltaRs, spark, sparkTable } from "./support/peers.js";
import { clouds, freshRoot } from "./support/stores.js";

// Spark keeps a nested field's length on its top-level column alone; deltaform repeats it on the field.
const isIncidental = (key: string, path) =>
  /columnMapping|EXISTS_DEFAULT/.test(key) || (key === RAW_TYPE_KEY && path.length > 1);

const columnsOf = ({ schema }) =>
  Array.from(walkFields(schema), ({ field: { nullable, metadata }, path }) => ({
    path,
    nullable,
    metadata: Object.fromEntries(Object.entries(metadata).filter(([key]) => !isIncidental(key, path))),
  }));

/** Imports lake/theirs to an empty plan, and checks that the manifest alone makes the same table. */
async function expectAdopted(project, ...lines: string[]) {
  const text = await adopt(project, "lake/theirs");
  for (const line of lines) expect(text).toContain(line);
  expect(text).not.toMatch(/^#/m);
  await expectNoWork(project);
  await project.write({ "project.yaml": text.replace("lake/theirs", "lake/ours") }).settle();
  const [theirs, ours] = [await project.snapshot("theirs"), await project.snapshot("ours")];
  expect(columnsOf(ours)).toEqual(columnsOf(theirs));
  expect(sameProtocol(ours.protocol, theirs.protocol), JSON.stringify([ours.protocol, theirs.protocol])).toBe(
    true,
  );
  expect((await adopt(project, "lake/ours")).replaceAll(/(: |\/)ours/g, "$1theirs")).toBe(text);
}

test("Spark's comments, constraints, defaults, sized text and clustering", async () => {
  const project = localProject();
  const theirs = sparkTable(project.location("theirs"));
  await spark.sql(
    `CREATE TABLE ${theirs} (
       id BIGINT NOT NULL COMMENT 'The key: #1', status VARCHAR(10) DEFAULT 'new', code CHAR(2), tags ARRAY<VARCHAR(3)>,
       \`unit price\` DECIMAL(9,2), address STRUCT<zip: STRING COMMENT 'Postal', floor: INT>, place STRUCT<state: CHAR(2)>
     ) USING delta CLUSTER BY (id, address.zip) COMMENT 'It\\'s \`orders\`'
     TBLPROPERTIES ('delta.feature.allowColumnDefaults' = 'supported', 'delta.columnMapping.mode' = 'name',
       'delta.enableRowTracking' = 'true', 'team' = 'sales')`,
    `ALTER TABLE ${theirs} ADD CONSTRAINT Priced CHECK (\`unit price\`>0 AND status IN ('new', "old"))`,
  );
  await expectAdopted(
    project,
    `{ name: status, type: varchar(10), default: "'new'" }`,
    "{ name: place, type: struct<state:char(2)> }",
    "clusterBy: [id, address.zip]",
    "  priced: ",
  );
});

test("Spark's generated and identity columns", async () => {
  const project = localProject();
  await spark.python(
    `
    from delta.tables import DeltaTable, IdentityGenerator
    (DeltaTable.create(spark).location(args)
        .addColumn("id", "BIGINT", generatedAlwaysAs=IdentityGenerator())
        .addColumn("seq", "BIGINT", generatedByDefaultAs=IdentityGenerator(start=100, step=-5))
        .addColumn("at", "TIMESTAMP")
        .addColumn("day", "DATE", generatedAlwaysAs="cast( at as date )")
        .partitionedBy("day").execute())
    `,
    project.location("theirs"),
  );
  await expectAdopted(
    project,
    "identity: { generated: always } }",
    "identity: { generated: byDefault, start: 100, step: -5 } }",
    "generatedAlwaysAs: cast( at as date )",
    "partitionBy: [day]",
  );
});

test("delta-rs's comments, constraints, generated columns and properties", async () => {
  const project = localProject();
  await deltaRs.python(
    `
    from deltalake import DeltaTable, Field, Schema
    schema = Schema([
        Field("id", "long", nullable=False, metadata={"comment": "The key"}),
        Field("twice", "long", metadata={"delta.generationExpression": "id * 2"}),
        Field("region", "string"),
    ])
    table = DeltaTable.create(args, schema, partition_by=["region"], name="orders", description="Orders",
        configuration={"delta.enableChangeDataFeed": "true", "delta.minWriterVersion": "4",
            "delta.logRetentionDuration": "interval 8 weeks", "delta.deletedFileRetentionDuration": "interval 56 days"})
    table.alter.add_constraint({"known": "id > 0 AND region <> ''"})
    result = None
    `,
    project.location("theirs"),
  );
  await expectAdopted(
    project,
    "description: Orders",
    "generatedAlwaysAs: id * 2",
    "  known: ",
    "timeTravel: 56 days",
  );
});

test.each(clouds)("a file, a table and a folder on %s", async (cloud) => {
  const lake = await freshRoot(cloud);
  const project = cliProject(lake);
  const imported = async (...args: string[]) => {
    const { status, stdout, stderr } = await project.run("import", ...args);
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
    return stdout;
  };
  await project.store.put(`${lake.root}/in/people.csv`, Buffer.from("id,name\n1,Ada\n"));
  project
    .declare()
    .write({ "people.yaml": await imported(`${lake.root}/in/people.csv`, "--name", "hr.people") });
  expect(await project.apply()).toMatchObject({
    ok: true,
    steps: [{ action: "create" }, { rows: { inserted: 1 } }],
  });

  const text = await imported(lake.root);
  expect(text).toContain(`name: hr.people\nlocation: ${lake.root}/hr/people\n`);
  expect(await imported(`${lake.root}/hr/people`, "--name", "hr.people")).toBe(text);
  await project.write({ "people.yaml": text }).expectSettled();
});
