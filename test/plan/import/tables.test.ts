import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { importSource } from "../../../src/import/import-source.js";
import { columns, localProject, table } from "../../support/project.js";
import { sweepSize } from "../../support/sweep.js";
import { adopt, declaredTables, expectNoWork } from "./support.js";

const field = (name: string, type: unknown = "long", metadata = {}) => ({
  name,
  type,
  nullable: true,
  metadata,
});

/** The log of a table without rows, as another writer might leave it. */
function log(path: string, { fields = [field("id")], protocol = {}, ...metadata } = {}) {
  const metaData = {
    id: path,
    format: { provider: "parquet", options: {} },
    schemaString: JSON.stringify({ type: "struct", fields }),
    partitionColumns: [],
    configuration: {},
    ...metadata,
  };
  const actions = [{ protocol: { minReaderVersion: 1, minWriterVersion: 2, ...protocol } }, { metaData }];
  return {
    [`${path}/_delta_log/00000000000000000000.json`]: actions
      .map((action) => `${JSON.stringify(action)}\n`)
      .join(""),
  };
}

const run = (project, source: string, options = {}) =>
  importSource(source, { store: project.store, folder: project.folder, ...options });

describe("a table", () => {
  test("a manifest written by a person comes back as it was", async () => {
    const manifest = `apiVersion: deltaform/v1
kind: Table
name: orders
location: lake/orders
description: One row per order
columns:
  - { name: id, type: long, nullable: false, comment: Order number }
  - { name: seq, type: long, identity: { generated: byDefault, start: 9007199254740993, step: -2 } }
  - { name: amount, type: "decimal(12,2)" }
  - { name: status, type: varchar(10), default: "'new'" }
  - { name: placed_at, type: timestamp_ntz }
  - { name: day, type: date, generatedAlwaysAs: CAST(placed_at AS DATE) }
  - { name: point, type: "struct<x:double,code:char(2)>" }
  - name: address
    type: struct
    fields:
      - { name: zip, type: varchar(8), nullable: false }
  - name: stock
    type: map<string,array<struct>>
    fields:
      - { name: qty, type: integer, comment: On hand }
clusterBy: [day, address.zip]
constraints:
  amount_positive: amount > 0
properties:
  delta.checkpointInterval: 20
  delta.columnMapping.mode: name
  delta.enableInCommitTimestamps: true
  delta.enableRowTracking: true
  owner: sales
features: [deletionVectors]
retention:
  timeTravel: 45 days
`;
    const project = localProject().write({ "project.yaml": manifest });
    await project.settle();
    expect(await adopt(project, "lake/orders")).toBe(manifest);
  });

  test.each([
    [{ minWriterVersion: 1 }, {}, ""],
    [{ minWriterVersion: 4 }, {}, "protocol:\n  minWriterVersion: 4\n"],
    [{ minWriterVersion: 3 }, { "delta.constraints.c": "id > 0" }, "constraints:\n  c: id > 0\n"],
    [
      { minWriterVersion: 7, writerFeatures: ["rowTracking", "domainMetadata"] },
      { "delta.feature.rowTracking": "supported", "delta.minWriterVersion": "7" },
      "features: [rowTracking]\n",
    ],
    [
      {},
      { "delta.logRetentionDuration": "interval 1 week", "delta.deletedFileRetentionDuration": "168 hours" },
      "retention:\n  timeTravel: 7 days\n",
    ],
    [
      {},
      { "delta.deletedFileRetentionDuration": "30 days" },
      "properties:\n  delta.deletedFileRetentionDuration: interval 30 days\n",
    ],
    [
      {},
      { "DELTA.APPENDONLY": "TRUE", flag: "TRUE", code: "007" },
      'properties:\n  code: "007"\n  delta.appendOnly: true\n  flag: "TRUE"\n',
    ],
  ])("says no more than it must of %j and %j", async (protocol, configuration, expected) => {
    const project = localProject().write(log("t", { protocol, configuration }));
    expect((await adopt(project, "t")).split("type: long }\n")[1]).toBe(expected);
    await expectNoWork(project);
  });

  test.each([
    [
      "the property delta.checkpointInterval: often",
      { configuration: { "delta.checkpointInterval": "often" } },
    ],
    ["the property delta.newThing: 1", { configuration: { "delta.newThing": "1" } }],
    ["the constraint c: id >>> (", { configuration: { "delta.constraints.c": "id >>> (" } }],
    ["the constraint c: gone > 0", { configuration: { "delta.constraints.c": "gone > 0" } }],
    ["the default of id: other", { fields: [field("id", "long", { CURRENT_DEFAULT: "other" })] }],
    ["the column ` `", { fields: [field("id"), field(" ")] }],
    ["the column e", { fields: [field("id"), field("e", { type: "struct", fields: [] })] }],
    [
      "NOT NULL inside the arrays and maps of a",
      { fields: [field("a", { type: "array", elementType: "long", containsNull: false })] },
    ],
    [
      "the invariant of id: id > 3",
      { fields: [field("id", "long", { "delta.invariants": '{"expression":{"expression":"id > 3"}}' })] },
    ],
    ["its partitioning by every column", { partitionColumns: ["id"] }],
    [
      "the feature icebergCompatV2",
      { protocol: { minWriterVersion: 7, writerFeatures: ["icebergCompatV2"] } },
    ],
    ["the feature future", { protocol: { minWriterVersion: 7, writerFeatures: ["future"] } }],
    ["writer version 8", { protocol: { minWriterVersion: 8, writerFeatures: [] } }],
  ])("a comment tells of %s, and the plan is empty", async (note, definition) => {
    const project = localProject().write(log("t", definition));
    expect(await adopt(project, "t")).toContain(`#   - ${note}`);
    await expectNoWork(project);
  });

  test("a map with sized keys settles whether its struct is listed or spelt out", async () => {
    const fields = [
      { name: "n", type: "long" },
      { name: "s", type: "struct<c:char(2)>" },
    ];
    const listed = table("t", { columns: [{ name: "m", type: "map<varchar(3),struct>", fields }] });
    const project = localProject().declare(listed);
    await project.settle();
    expect(await adopt(project, "lake/t")).toContain("map<varchar(3),struct<n:bigint,s:struct<c:char(2)>>>");
    await expectNoWork(project);
  });

  test("a column that is named like a path is not taken for the clustering column", async () => {
    const declared = {
      columns: columns({ "a.b": "long", a: "struct<b:long>" }),
      clusterBy: ["`a`.`b`", "a.b"],
    };
    const project = localProject().declare(table("t", declared));
    await project.settle();
    await adopt(project, "lake/t");
    await expectNoWork(project);
  });

  test("names, comments, expressions and properties stay text, whatever they hold", async () => {
    const pieces = [
      ..."$`.,:#'\"\\{}[]&*!|>%@?- \n\r\t\0\u0085\u00a0\u2028\u202e\ufeffé😀a1",
      ...[
        "${var.x}",
        "$${var.x}",
        "${ var.",
        "${",
        "<<",
        "\n---\n",
        "null",
        "~",
        "true",
        "1e3",
        "0x1",
        ": ",
        " #",
        "__proto__",
      ],
    ];
    const text = fc
      .array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 4 })
      .map((parts) => parts.join(""));
    const samples = [
      ...pieces,
      "k".repeat(2000),
      ...fc.sample(text, { seed: 4, numRuns: sweepSize({ slice: 150, full: 1500 }) }),
    ];
    const texts = [...new Set(samples)].filter((one) => one.trim() !== "");
    const literal = (one: string) => `'${one.replace(/['\\]/g, "\\$&")}'`;
    const inner = (one: string) => ({ type: "struct", fields: [field(one)] });
    const properties = Object.fromEntries(texts.map((one) => [one, one]));
    const constraints = Object.fromEntries(
      texts.map((one) => [one, `\`${one.replaceAll("`", "``")}\` IS NULL OR ${literal(one)} = ''`]),
    );
    const project = localProject().write(
      log("t", {
        description: pieces.join(""),
        fields: texts.map((one) => field(one, inner(one), { comment: one })),
        configuration: {
          ...properties,
          ...Object.fromEntries(
            Object.entries(constraints).map(([name, sql]) => [`delta.constraints.${name}`, sql]),
          ),
        },
      }),
    );
    expect(await adopt(project, "t")).not.toMatch(/^#|[\0\r\t\u0085\u2028\u202e\ufeff]/m);
    const [declared] = await declaredTables(project);
    expect(declared.description).toBe(pieces.join(""));
    expect(declared.columns.map(({ name, comment, fields }) => [name, comment, fields[0].name])).toEqual(
      texts.map((one) => [one, one, one]),
    );
    expect(declared.properties).toEqual(properties);
    expect(declared.constraints).toEqual(constraints);
    await expectNoWork(project);
  });

  test.each([
    "${var.x}",
    "${HOME}",
    "~",
    "s3:x",
    "a #b",
    "50%20",
    "line\nbreak",
    "true",
    "[x]*",
    "_deltaform",
  ])("a folder named %j is found again", async (folder) => {
    const project = localProject().write(log(folder));
    await adopt(project, `./${folder}`);
    expect((await declaredTables(project))[0].location).toBe(`${project.folder}/${folder}`);
    await expectNoWork(project);
  });

  test("a location outside the folder stays as absolute or as relative as it was typed", async () => {
    const project = localProject().write(log("t"));
    const folder = `${project.folder}/manifests`;
    expect((await run(project, "../t", { folder })).text).toContain("location: ../t\n");
    expect((await run(project, `${project.folder}/t`, { folder })).text).toContain(
      `location: ${project.folder}/t\n`,
    );
    expect((await run(project, `${project.folder}/t`)).text).toContain("location: t\n");
    const inside = await run(project, ".", { folder: `${project.folder}/t` });
    expect(inside.diagnostics).toMatchObject([{ severity: "warning", code: "manifest-in-table" }]);
  });
});

describe("a folder", () => {
  test("its tables are named after their paths, and none inside another counts", async () => {
    const paths = [
      "a/b/c/d/e",
      "sales/EU orders",
      "sales/EU_orders",
      "sales/EU_orders_2",
      "t",
      "t/A/copy",
      "t/z",
      "v1.2",
      "x=1",
      ".trash/t",
    ];
    const project = localProject().write(
      Object.assign({ "lake/notes.txt": "" }, ...paths.map((path) => log(`lake/${path}`))),
    );
    await adopt(project, "lake");
    const named = (await declaredTables(project)).map(({ name, location }) => [
      name,
      location.split("/lake/")[1],
    ]);
    expect(Object.fromEntries(named)).toEqual({
      "a.b.c_d_e": "a/b/c/d/e",
      "sales.EU_orders": "sales/EU orders",
      "sales.EU_orders_3": "sales/EU_orders",
      "sales.EU_orders_2": "sales/EU_orders_2",
      t: "t",
      v1_2: "v1.2",
      x_1: "x=1",
    });
    await expectNoWork(project);
    expect(await adopt(project, "lake/a/b/c", { name: "prod" })).toContain("name: prod.d.e\n");
  });

  test("a table that cannot be read is an error, and the others are still printed", async () => {
    const project = localProject().write({
      ...log("lake/good"),
      ...log("lake/new", { protocol: { minReaderVersion: 9 } }),
    });
    const { text, diagnostics } = await run(project, "lake");
    expect(text.match(/^name: .*/gm)).toEqual(["name: good"]);
    expect(diagnostics).toMatchObject([
      { severity: "error", code: "unsupported-protocol", message: expect.stringContaining("in new") },
    ]);
  });
});

test.each([
  ["missing", {}, "nothing-to-import"],
  ["docs", {}, "nothing-to-import"],
  ["docs/notes.txt", {}, "unknown-format"],
  ["t/day=1", {}, "source-is-table"],
  ["t/_delta_log", {}, "source-is-table"],
  ["empty.csv", {}, "empty-source"],
  ["t", { name: "a/b" }, "invalid-name"],
])("importing %s with %j is refused", async (source, options, code) => {
  const project = localProject().write({ ...log("t"), "docs/notes.txt": "hello", "empty.csv": "" });
  await expect(run(project, source, options)).rejects.toMatchObject({ code });
});
