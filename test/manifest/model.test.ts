import { LosslessNumber } from "lossless-json";
import { describe, expect, test } from "vitest";
import { DAY } from "../../src/core/duration.js";
import { formatType } from "../../src/delta/types.js";
import { job, load, loadValid, ORDERS, project, table, template } from "./support.js";

const names = (items) => items.map(({ name }) => name);
const loadTable = async (body) => (await loadValid(table("t", body))).tables[0];
const loadJob = async (body) => (await loadValid(table("orders") + job("j", body))).jobs[0];

describe("tables", () => {
  test("a compression level is kept, and draws a warning where it has no effect", async () => {
    const { write } = await loadTable("write: { compression: zstd, compressionLevel: fastest }");
    expect(write).toEqual({ compression: "zstd", compressionLevel: "fastest" });
    for (const keys of ["compression: gzip, compressionLevel: 9", "compressionLevel: optimal"]) {
      const { diagnostics } = await load(table("t", `write: { ${keys} }`));
      expect(diagnostics).toMatchObject([{ severity: "warning", code: "level-has-no-effect" }]);
    }
  });

  test("what is not declared is absent", async () => {
    const { folder, tables } = await loadValid(table("sales.orders"));
    expect(tables).toStrictEqual([
      {
        name: "sales.orders",
        location: `${folder}/lake/sales/orders`,
        dropColumns: [],
        undeclaredColumns: "error",
        constraints: {},
        properties: {},
        features: [],
        dropFeatures: [],
        write: {},
        retention: { vacuum: false },
        otherWriters: false,
        allow: [],
        at: expect.any(Function),
      },
    ]);
  });

  test("every key is read", async () => {
    const read = await loadTable(`renamedFrom: old.name
description: null
columns:
  - { name: id, type: BIGINT, nullable: false, comment: 1.10, identity: { start: 9007199254740993, step: -1 } }
  - { name: code, type: varchar(3), default: 007, renamedFrom: kode }
  - { name: geo.lat, type: double, generatedAlwaysAs: id / 2 }
dropColumns: [fax, address.line3]
undeclaredColumns: keep
clusterBy: ["\`geo.lat\`"]
constraints: { positive: id > 0, always: true, old: null }
properties: { DELTA.appendonly: True, a: "true", b: true, v: 1.10, big: 18446744073709551615, delta.checkpointInterval: null }
features: [DeletionVectors]
dropFeatures: [rowTracking]
protocol: { minWriterVersion: 7 }
maxProtocol: { readerVersion: 3 }
write: { compression: deflate, targetFileSize: 1 KB }
retention: { timeTravel: 30 days, vacuum: true }
otherWriters: true
allow: [upgrades-protocol]`);
    expect(read).toMatchObject({
      location: expect.stringMatching(/\/lake\/old\/name$/),
      description: null,
      columns: [
        {
          type: { kind: "long" },
          nullable: false,
          comment: "1.10",
          identity: { generated: "always", start: 9007199254740993n, step: -1n },
        },
        { type: { kind: "string" }, rawType: "varchar(3)", default: "007", renamedFrom: "kode" },
        { name: "geo.lat", generatedAlwaysAs: "id / 2" },
      ],
      dropColumns: [["fax"], ["address", "line3"]],
      undeclaredColumns: "keep",
      clusterBy: [["geo.lat"]],
      constraints: { positive: "id > 0", always: "true", old: null },
      properties: {
        "delta.appendOnly": "true",
        a: "true",
        b: "true",
        v: "1.10",
        big: "18446744073709551615",
        "delta.checkpointInterval": null,
      },
      features: ["deletionVectors"],
      dropFeatures: ["rowTracking"],
      protocol: { minWriterVersion: 7 },
      maxProtocol: { readerVersion: 3 },
      write: { compression: "gzip", targetFileSize: 1024 },
      retention: { timeTravel: 30 * DAY, vacuum: true },
      otherWriters: true,
      allow: ["upgrades-protocol"],
    });
    expect(read.at("columns", 1, "type")).toEqual({ file: "main.yaml", line: 9, column: 19 });
    expect(read.at("retention", "rows", "keep")).toEqual(read.at("retention"));
  });

  test.each([
    'type: "map<string, array<struct>>", fields: [{ name: zip, type: char(5), nullable: false, comment: Code }]',
    `type: "map<string, array<struct<zip: char(5) NOT NULL COMMENT 'Code'>>>"`,
  ])("a nested struct has its fields: %s", async (text) => {
    const [column] = (await loadTable(`columns: [{ name: a, ${text} }]`)).columns;
    expect(formatType(column.type)).toBe("map<string,array<struct<zip:string>>>");
    expect(column.fields).toMatchObject([
      { name: "zip", rawType: "char(5)", nullable: false, comment: "Code" },
    ]);
    expect(column.type.value.element.fields[0]).toMatchObject({
      nullable: false,
      metadata: { comment: "Code" },
    });
  });

  test("a column may be renamed from its own name in another case", async () => {
    const { columns } = await loadTable("columns: [{ name: id, type: long, renamedFrom: ID }]");
    expect(columns).toMatchObject([{ name: "id", renamedFrom: "ID" }]);
  });

  test("anchors and << are expanded", async () => {
    const { columns } = await loadTable(
      "columns:\n  - &id { name: a, type: long, nullable: false }\n  - { <<: *id, name: b }",
    );
    expect(columns[1]).toMatchObject({ name: "b", type: { kind: "long" }, nullable: false });
  });

  test("templates merge in, the table winning", async () => {
    const { tables } = await loadValid({
      "shared/templates.yaml":
        template(
          "a",
          "columns: [{ name: ID, type: int }, { name: x, type: int }, { name: gone, type: int }]\nproperties: { p: a, q: a, r: a }\npartitionBy: [x]\nallow: [rewrites-data]",
        ) +
        template("b", "columns: [{ name: y, type: int }]\nproperties: { q: b }\nretention: { vacuum: true }"),
      "t.yaml": table(
        "t",
        "extends: [a, b]\ncolumns: [{ name: id, type: long }]\ndropColumns: [gone]\nproperties: { r: null }\nclusterBy: [y]\nallow: [upgrades-protocol]",
      ),
    });
    const [merged] = tables;
    expect(names(merged.columns)).toEqual(["id", "x", "y"]);
    expect(merged).toMatchObject({
      properties: { p: "a", q: "b", r: null },
      retention: { vacuum: true },
      allow: ["upgrades-protocol", "rewrites-data"],
    });
    expect(merged.partitionBy).toBeUndefined();
    expect(merged.columns[1].at().file).toBe("shared/templates.yaml");
  });

  test("a mergeSchema job makes other columns possible", async () => {
    const text =
      ORDERS + job("j", "mode: merge\nmergeSchema: true\nsource: { rows: [] }\nmerge: { keys: [later] }");
    expect((await loadValid(text)).jobs[0].action.on).toEqual({ keys: ["later"] });
  });
});

describe("variables", () => {
  const text =
    project(
      "variables: { a: project }\ndefaultEnvironment: dev\nenvironments:\n  dev:\n  prod:\n    warehouse: ${var.only}\n    variables: { a: prod, only: /prod }",
    ) + table("t", "description: is ${var.a}, not $${var.a}");

  test.each([
    [{}, "project"],
    [{ environment: "prod" }, "prod"],
    [{ environment: "prod", env: { DELTAFORM_VAR_a: "env" } }, "env"],
    [{ environment: "prod", env: { DELTAFORM_VAR_a: "env" }, variables: { a: "flag" } }, "flag"],
    [{ variables: { a: "x\nlocation: ${var.a} $&" } }, "x\nlocation: ${var.a} $&"],
  ])("%j gives %j", async (options, value) => {
    expect((await loadValid(text, options)).tables[0].description).toBe(`is ${value}, not \${var.a}`);
  });

  test("an environment has its own warehouse", async () => {
    expect((await loadValid(text, { environment: "prod" })).tables[0].location).toBe("/prod/t");
  });

  test("values keep their type and their digits", async () => {
    const declared = project(
      'variables: { n: 1, text: "1", zip: 007, v: 1.10, big: 9007199254740993, flag: false, both: "${var.v}/${var.n}" }',
    );
    const loaded = await loadValid(declared + table("t", "otherWriters: ${var.flag}"), {
      variables: { n: "2", text: "2", flag: "true" },
    });
    expect(loaded.variables).toEqual({
      n: 2,
      text: "2",
      zip: "007",
      v: "1.10",
      big: 9007199254740993n,
      flag: true,
      both: "1.10/2",
    });
    expect(loaded.tables[0].otherWriters).toBe(true);
  });
});

describe("jobs", () => {
  const rules = { mergeSchema: false, extraColumns: "error", missingColumns: "fill" };
  const source = "source: { rows: [] }\n";

  test.each([
    [
      `${source}mode: overwrite\npartitionOverwrite: dynamic`,
      {
        mode: "overwrite",
        ...rules,
        overwriteSchema: false,
        byPosition: false,
        partitionOverwrite: "dynamic",
      },
    ],
    [`${source}mode: sync\nsync: { keys: [id] }`, { mode: "sync", ...rules, keys: ["id"] }],
    [
      `${source}mode: scd2\nscd2: { keys: [id], input: snapshot, openEnd: 9999-12-31 }`,
      {
        mode: "scd2",
        ...rules,
        keys: ["id"],
        input: "snapshot",
        validFrom: "valid_from",
        validTo: "valid_to",
        openEnd: "9999-12-31",
        lateRows: "error",
      },
    ],
    [
      `${source}mode: scd3\nscd3: { keys: [id], previous: { zip: old_zip } }`,
      { mode: "scd3", ...rules, keys: ["id"], previous: { zip: "old_zip" } },
    ],
    [
      "mode: update\nupdate: { set: { a: 1.10, unit price: null, b.c: false }, where: day < :run_date }",
      {
        mode: "update",
        set: { a: "1.10", "`unit price`": "NULL", "b.c": "false" },
        where: "day < :run_date",
      },
    ],
    ["mode: delete\ndelete: {}", { mode: "delete" }],
    [
      `${source}mode: merge\nmerge: { condition: t.id = source.id, targetAlias: t, whenMatched: [{ if: source.gone, delete: true }, { update: { t.a: source.a } }], whenNotMatched: [{ insert: all }] }`,
      {
        mode: "merge",
        ...rules,
        on: { condition: "t.id = source.id" },
        sourceAlias: "source",
        targetAlias: "t",
        whenMatched: [
          { action: "delete", condition: "source.gone" },
          { action: "update", set: { a: "source.a" } },
        ],
        whenNotMatched: [{ action: "insert", set: "all" }],
        whenNotMatchedBySource: [],
      },
    ],
  ])("%j", async (body, action) => expect((await loadJob(body)).action).toStrictEqual(action));

  test("every other key is read", async () => {
    const read = await loadJob(`mode: append
renamedFrom: old
source:
  path: s3://acme/in/2026-*/*.csv
  format: csv
  options: { delimiter: '\\t', nullValues: [NA, "", 0.0], header: false }
  types: { n: bigint }
  derive: { a: cents / 100 }
  where: a > 0
  metadata: { file: origin }
  ifMissing: skip
changedFiles: replace
duplicateFiles: skip
startFrom: now
every: 1 day
guards: { maxDeleted: 5%, maxUpdated: 10, minSourceRows: 1 }
sample: 3`);
    expect(read).toMatchObject({
      renamedFrom: "old",
      source: {
        input: {
          kind: "path",
          root: "s3://acme/in",
          glob: "2026-*/*.csv",
          format: "csv",
          options: { delimiter: "\t", nullValues: ["NA", "", "0.0"], header: false },
        },
        types: { n: { kind: "long" } },
        derive: { a: "cents / 100" },
        where: "a > 0",
        metadata: { file: "origin" },
        ifMissing: "skip",
      },
      incremental: true,
      changedFiles: "replace",
      duplicateFiles: "skip",
      startFrom: "now",
      every: DAY,
      sample: 3,
      guards: { maxDeleted: { percent: 5 }, maxUpdated: { rows: 10 }, minSourceRows: 1 },
    });
  });

  test("inline rows keep what was typed", async () => {
    const { source } = await loadJob(
      "mode: append\nsource:\n  rows:\n    - { a: 1, b: 007, c: 1.10, d: -9223372036854775808, e: 0.12345678901234567890123, f: NO, g: [1.5, null], h: { i: true }, j: 2026-01-01, k: 1e3 }",
    );
    expect(source.input.rows).toEqual([
      {
        a: 1,
        b: "007",
        c: new LosslessNumber("1.10"),
        d: -9223372036854775808n,
        e: new LosslessNumber("0.12345678901234567890123"),
        f: "NO",
        g: [1.5, null],
        h: { i: true },
        j: "2026-01-01",
        k: new LosslessNumber("1e3"),
      },
    ]);
  });

  test.each([
    ["ORDERS", { name: "orders", location: "@/lake/orders" }],
    ["./lake/orders/", { name: "orders", location: "@/lake/orders" }],
    ["delta.`raw`", { location: "@/raw" }],
    ["s3://acme/raw, version: 3", { location: "s3://acme/raw", version: 3 }],
    ["./raw, timestamp: 2026-01-31 12:00", { location: "@/raw", timestamp: Date.UTC(2026, 0, 31, 12) }],
    [
      "./raw, timestamp: 2026-01-31T12:00:00+01:00",
      { location: "@/raw", timestamp: Date.UTC(2026, 0, 31, 11) },
    ],
  ])("table: %s", async (text, expected) => {
    const { folder, jobs } = await loadValid(
      ORDERS + job("j", `mode: overwrite\nsource: { table: ${text} }`),
    );
    expect(jobs[0].source.input.table).toEqual({
      ...expected,
      location: expected.location.replace("@", folder),
    });
  });

  test("jobs and tables follow what they read, then their names", async () => {
    const { jobs, tables } = await loadValid(
      table("a_gold") +
        table("b_silver") +
        table("c_bronze") +
        table("d_alone") +
        job("a", "mode: overwrite\nsource: { sql: FROM s, inputs: { s: { table: b_silver } } }", "a_gold") +
        job("b", "mode: append\nsource: { table: ./lake/c_bronze }", "b_silver") +
        job("c", "mode: overwrite\nsource: { table: c_bronze }", "c_bronze") +
        job("d", `mode: append\n${source}`, "C_BRONZE"),
    );
    expect(jobs.map(({ name, dependsOn }) => [name, dependsOn])).toEqual([
      ["d", []],
      ["c", ["d"]],
      ["b", ["c", "d"]],
      ["a", ["b"]],
    ]);
    expect(names(tables)).toEqual(["c_bronze", "b_silver", "a_gold", "d_alone"]);
  });
});
