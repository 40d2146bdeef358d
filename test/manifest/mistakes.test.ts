import { describe, expect, test } from "vitest";
import { COLUMNS, expectMistakes, job, ORDERS, project, table, template } from "./support.js";

const orders = (body) => table("orders", COLUMNS + body);
const column = (text) => table("t", `columns:\n  - ${text}`);
const loading = (body, source = "{ path: in.csv }") => ORDERS + job("j", `source: ${source}\n${body}`);
const merging = (body) => loading(`mode: merge\nmerge: ${body}`);
const appending = (source) => loading("mode: append", source);
const deleting = (where) => ORDERS + job("j", `mode: delete\ndelete:\n  where: ${where}`);
const copy = (name, from, to, more = "") => job(name, `mode: append\n${more}source: { table: ${from} }`, to);

// biome-ignore format: one case a line
const cases = {
  YAML: [
    ["a tab", table("t", "retention:\n»\tvacuum: true"), "yaml-syntax", "spaces"],
    ["a colon in text", table("t", "description: »a: b"), "yaml-syntax", "quotes"],
    ["a variable inside braces", table("t", "properties: { a: $»{var.x} }"), "yaml-syntax", '"${var.name}"'],
    ["a tag", table("t", "description: »!include x"), "yaml-syntax", "no tags"],
    ["a key twice", table("t", "description: a\n»description: b"), "duplicate-key", "Remove"],
    ["a glob taken for an alias", appending("\n  path: »*.csv"), "unknown-alias", "quotes"],
    ["an alias inside its anchor", table("t", "properties: &p { a: »*p }"), "unknown-alias", "quotes"],
    ["a split decimal", column("{ name: a, type: »decimal(12,2), nullable: false }"), "split-at-comma", '"decimal(12,2)"'],
    ["a split map", column("{ name: a, type: »map<string, int> }"), "split-at-comma", '"map<string, int>"'],
    ["a split struct", column("{ name: a, type: »struct<a:int,b:int,c:int> }"), "split-at-comma", '"struct<a:int,b:int,c:int>"'],
    ["a split call", appending("{ path: a.csv, derive: { a: »coalesce(b, c) } }"), "split-at-comma", '"coalesce(b, c)"'],
    ["a Markdown fence", `${table("t")}»\`\`\``, "yaml-syntax", "Markdown fence"],
    ["a list of manifests", "»- apiVersion: deltaform/v1\n  kind: Table", "wrong-type", "---"],
    ["no space after colons", "»apiVersion:deltaform/v1\nkind:Table", "wrong-type", "key: value"],
    ["a stray ---", `${table("t")}---\n»description: x`, "missing-key", "remove the ---"],
  ],
  "jobs that could not work": [
    ["an unknown function", deleting("»uper(id) = 'A'"), "unsupported-function", "upper"],
    ["a target column in a policy for new rows", merging("{ keys: [id], rowPolicy: { upsertIf: »target.id > 0 } }"), "unknown-column", "source"],
    ["new inline rows taken for a snapshot", table("orders") + job("j", "mode: scd2\n»incremental: true\nsource: { rows: [{ id: 1 }] }\nscd2: { keys: [id], input: snapshot }"), "unsafe-incremental", "input: changes"],
    ["a change feed taken for a snapshot", table("orders") + table("raw") + job("j", "mode: scd2\nsource: { table: raw, »changes: true }\nscd2: { keys: [id], input: snapshot }"), "unsafe-incremental", "input: changes"],
    ["replacing the files of a query", loading("mode: append\nchangedFiles: »replace", "{ sql: FROM f, inputs: { f: { path: in } } }"), "conflicting-keys", "source.path"],
    ["replacing by a derived file name", loading("mode: append\nchangedFiles: »replace", "{ path: in, metadata: { file: f }, derive: { f: upper(f) } }"), "conflicting-keys", "another name"],
  ],
  schema: [
    ["a misspelt key", orders("»partitionby: [day]"), "unknown-key", "Did you mean partitionBy?"],
    ["a misspelt required key", column("{ name: a, »typ: long }"), "unknown-key", "Did you mean type?"],
    ["another tool's key", table("t", "»comment: x"), "unknown-key", "Did you mean description?"],
    ["a missing key", column("»{ name: a }"), "missing-key", "Add type"],
    ["a misspelt kind", "apiVersion: deltaform/v1\nkind: »Tabel\nname: t", "unknown-kind", "Table"],
    ["no apiVersion", "»kind: Table\nname: t", "invalid-api-version", "deltaform/v1"],
    ["a wrong apiVersion", "apiVersion: »v1\nkind: Table\nname: t", "invalid-api-version", "deltaform/v1"],
    ["text for a list", orders("partitionBy: »day"), "wrong-type", "[day]"],
    ["yes for true", table("t", "otherWriters: »yes"), "wrong-type", "true or false"],
    ["a misspelt choice", loading("mode: »apend"), "invalid-value", "Did you mean append?"],
    ["a number out of range", table("t", "protocol: { minReaderVersion: »4 }"), "invalid-value", "at most 3"],
    ["an empty list", merging("{ »keys: [] }"), "empty-value", "at least one"],
    ["a codec that Parquet lacks", table("t", "write: { compression: »bzip2 }"), "invalid-value", "Parquet has no bzip2"],
    ["a standing approval to empty", table("t", "allow: [»empties-table]"), "invalid-value", "--allow"],
  ],
  tables: [
    ["a name twice", table("orders") + table("»Orders"), "duplicate-name", "Case"],
    ["a name that escapes", table("»../x"), "invalid-name", "location"],
    ["an old name that escapes", table("t", "renamedFrom: »/etc"), "invalid-name", "location"],
    ["one location", table("a") + table("b", "location: »./lake/a/"), "duplicate-location", "of its own"],
    ["one bucket, spelt twice", table("a", "location: s3://lake/a") + table("b", "location: »s3a://lake/a"), "duplicate-location", "of its own"],
    ["one container, spelt twice", table("a", "location: az://lake/a") + table("b", "location: »abfss://lake@acme.dfs.core.windows.net/a"), "duplicate-location", "of its own"],
    ["the old name still declared", table("a") + table("b", "renamedFrom: »a"), "duplicate-location", "of its own"],
    ["nested tables", table("sales") + table("»sales.orders"), "nested-location", "another name"],
    ["a manifest in the table", table("t", "location: »."), "manifest-in-table", "of its own"],
    ["a password", table("t", "location: »s3://key:se/cret@lake/t"), "secret-in-location", "AWS_"],
    ["a token", table("t", "location: »az://lake/t?sv=1&sig=abc"), "secret-in-location", "AZURE_"],
    ["a shell variable", table("t", "location: »${HOME}/t"), "invalid-location", "${var.name}"],
    ["a bad type", column("{ name: a, type: »strng }"), "invalid-type", "Did you mean string?"],
    ["a struct without fields", column("{ name: a, type: »struct }"), "missing-key", "fields"],
    ["fields of text", column("{ name: a, type: string, »fields: [{ name: b, type: int }] }"), "conflicting-keys", "struct"],
    ["a column twice", orders("  - { name: »ID, type: long }"), "duplicate-name", "Case"],
    ["D5: a rename from a declared column", orders("  - { name: b, type: long, renamedFrom: »id }"), "conflicting-keys", "renamedFrom"],
    ["an identity of text", column("{ name: a, type: string, »identity: {} }"), "conflicting-keys", "long"],
    ["an identity past 64 bits", column("{ name: a, type: long, identity: { start: »9223372036854775808 } }"), "invalid-value", "64 bits"],
    ["a default without SQL quotes", column("{ name: a, type: string, default: »'new' }"), "unknown-column", `"'new'"`],
    ["generated and default", column("{ name: a, type: int, default: 1, »generatedAlwaysAs: 2 }"), "conflicting-keys", "one of the two"],
    ["an unknown partition column", orders("partitionBy: [»dya2]"), "unknown-column", "id, amount"],
    ["a struct as partition", orders("partitionBy: [»address]"), "invalid-value", "generated"],
    ["partitions and clusters", orders("partitionBy: [day]\n»clusterBy: [id]"), "conflicting-keys", "one of the two"],
    ["an unknown field", orders("clusterBy: [»address.zap]"), "unknown-column", "Did you mean zip?"],
    ["dropped and declared", orders("dropColumns: [»address.ZIP]"), "conflicting-keys", "one of the two"],
    ["a constraint's column", orders("constraints: { c: »amont > 0 }"), "unknown-column", "Did you mean amount?"],
    ["a constraint twice", orders("constraints: { c: id > 0, »C: id > 1 }"), "duplicate-key", "Remove"],
    ["a misspelt property", table("t", "properties: { »delta.apendOnly: true }"), "unknown-property", "delta.appendOnly"],
    ["a misspelt removal", table("t", "properties: { »delta.apendOnly: null }"), "unknown-property", "delta.appendOnly"],
    ["a property's value", table("t", "properties: { delta.appendOnly: »maybe }"), "invalid-property", "true"],
    ["retention twice", table("t", "retention: { timeTravel: 9d }\nproperties: { »delta.logRetentionDuration: 8 days }"), "conflicting-keys", "one of the two"],
    ["a misspelt feature", table("t", "features: [»deletionVector]"), "unknown-feature", "deletionVectors"],
    ["a floor above the ceiling", table("t", "protocol: { minReaderVersion: »3 }\nmaxProtocol: { readerVersion: 1 }"), "conflicting-keys", "maxProtocol"],
    ["months", table("t", "retention: { timeTravel: »3 months }"), "invalid-duration", "days"],
    ["a duration without a unit", table("t", "retention: { timeTravel: »30 }"), "invalid-duration", "30 days"],
    ["a size", table("t", "write: { targetFileSize: »big }"), "invalid-size", "128 MB"],
    ["a level of snappy", table("t", "write: { compression: snappy, compressionLevel: »3 }"), "invalid-value", "zstd"],
    ["an unknown template", template("audited") + table("t", `extends: [»audit]\n${COLUMNS}partitionBy: [loaded]`), "unknown-template", "audited"],
    ["templates in a circle", template("a", "extends: [b]") + template("b", "extends: [»a]"), "dependency-cycle", "extends"],
    ["an unused template's mistake", template("a", "partitionBy: [day]\ncolumns: [{ name: b, type: »strng }]"), "invalid-type", "string"],
    ["a template's mistake, once", template("a", "retention: { timeTravel: »x }") + table("t", "extends: [a]") + table("u", "extends: [a]"), "invalid-duration", "30 days"],
  ],
  variables: [
    ["an unknown variable", project("variables: { lake: x }\nwarehouse: »${var.lak}"), "unknown-variable", "Did you mean lake?"],
    ["an unknown parameter", project("variables: { since: 1 }") + deleting("»id < :sinse"), "unknown-variable", "Did you mean since?"],
    ["no value", project("variables: { »lake: null }\nwarehouse: ${var.lake}"), "unset-variable", "--var lake="],
    ["a circle", project('variables: { a: "${var.b}", b: »"${var.a}" }'), "dependency-cycle", "Write"],
    ["a reserved name", project("variables: { »run_date: x }"), "invalid-name", "--as-of"],
    ["in a key", table("t", "properties:\n  »${var.a}: b"), "variable-in-key", "Write"],
    ["in an expression", project("variables: { a: 1 }") + deleting("»id = ${var.a}"), "variable-in-sql", ":name"],
    ["in a query", project("variables: { a: 1 }") + appending("\n  sql: »SELECT ${var.a}"), "variable-in-sql", ":name"],
    ["in a constraint", project("variables: { a: 1 }") + orders("constraints: { c: »id > :a }"), "variable-in-sql", "other engines"],
    ["no environment chosen", project("warehouse: ${var.a}\n»environments: { dev: { variables: { a: b } } }"), "environment-required", "--env with one of dev"],
    ["an unknown default", project("defaultEnvironment: »prd\nenvironments: { prod: {} }"), "unknown-environment", "Did you mean prod?"],
    ["a misspelt variables", project("»variable: { a: b }\nwarehouse: ${var.a}"), "unknown-key", "Did you mean variables?"],
    ["two projects", `${project("")}---\n»apiVersion: deltaform/v1\nkind: Project`, "duplicate-project", "one Project"],
  ],
  jobs: [
    ["an unknown target", ORDERS + job("j", "mode: delete\ndelete: {}", "»order"), "unknown-table", "Did you mean orders?"],
    ["an unknown source table", appending("{ table: »elsewhere }"), "unknown-table", "./orders"],
    ["an unknown dependency", loading("mode: append\ndependsOn: [»nothing]"), "unknown-job", "Declare"],
    ["a name twice", loading("mode: append") + copy("»J", "./x", "orders"), "duplicate-name", "Case"],
    ["progress taken twice", loading("mode: append") + copy("k", "./x", "orders", "renamedFrom: »j\n"), "duplicate-name", "renamedFrom"],
    ["waiting for itself", loading("mode: append\ndependsOn: [»j]"), "dependency-cycle", "dependsOn"],
    ["no source", ORDERS + job("j", "mode: »append"), "missing-key", "Add source"],
    ["no block", loading("mode: »merge"), "missing-key", "Add merge"],
    ["a delete that says nothing", ORDERS + job("j", "mode: »delete"), "missing-key", "delete: {}"],
    ["another mode's block", loading("mode: sync\n»merge: { keys: [id] }"), "conflicting-keys", "mode: merge"],
    ["another mode's key", loading("mode: append\n»replaceWhere: id > 1"), "conflicting-keys", "mode: overwrite"],
    ["two inputs", appending("{ path: a.csv, »rows: [] }"), "conflicting-keys", "one of the two"],
    ["another input's key", appending("{ path: a.csv, »version: 3 }"), "conflicting-keys", "table"],
    ["two pins", appending("{ table: ./x, version: 3, »timestamp: 2026-01-01 }"), "conflicting-keys", "one of the two"],
    ["a day that never was", appending("{ table: ./x, timestamp: »2026-02-30 }"), "invalid-timestamp", "2026-01-31"],
    ["a time zone", appending("{ path: a.csv, options: { timeZone: »Mars } }"), "invalid-value", "UTC"],
    ["a source's type", appending("{ path: a.csv, types: { a: »text } }"), "invalid-type", "string"],
    ["a source in a table", appending("{ path: »lake/orders/in/*.csv }"), "source-in-table", "table: orders"],
    ["a table in a source", appending('{ path: »"**/*.parquet" }'), "table-in-source", "Narrow"],
    ["keys and condition", merging("{ keys: [id], »condition: true }"), "conflicting-keys", "one of the two"],
    ["an unknown key column", merging("{ keys: [»idd] }"), "unknown-column", "Did you mean id?"],
    ["an unknown target column", merging("{ condition: »target.amont = source.x }"), "unknown-column", "Did you mean amount?"],
    ["an unknown assigned column", merging("{ keys: [id], whenMatched: [{ update: { »amont: 1 } }] }"), "unknown-column", "Did you mean amount?"],
    ["an early clause without if", merging("{ keys: [id], whenMatched: [»{ update: all }, { delete: true }] }"), "unreachable-clause", "Add an if"],
    ["a clause without action", merging("{ keys: [id], whenMatched: [»{ if: true }] }"), "missing-key", "update, delete"],
    ["the source in a by-source clause", merging("{ keys: [id], whenNotMatchedBySource: [{ if: »source.id > 1, delete: true }] }"), "unknown-column", "columns of target"],
    ["the target in an insert", merging("{ keys: [id], whenNotMatched: [{ insert: { id: »target.id } }] }"), "unknown-column", "columns of source"],
    ["a policy beside clauses", merging("{ keys: [id], whenMatched: [{ delete: true }], »rowPolicy: { insertIf: true } }"), "conflicting-keys", "one of the two"],
    ["bad syntax", deleting("»id >"), "invalid-expression", ""],
    ["an incremental overwrite", loading("mode: overwrite\n»incremental: true"), "unsafe-incremental", "Remove incremental"],
    ["a sync of changes", loading("mode: sync\nsync: { keys: [id] }", "{ table: ./x, »changes: true }"), "unsafe-incremental", "Remove changes"],
    ["an incremental by-source", merging("{ keys: [id], whenNotMatchedBySource: [{ delete: true }] }\n»incremental: true"), "unsafe-incremental", "upsert"],
    ["replace without the file column", loading("mode: append\nchangedFiles: »replace"), "missing-key", "metadata"],
    ["replace in a merge", merging("{ keys: [id] }\nincremental: true\nchangedFiles: »replace"), "conflicting-keys", "mode: append"],
    ["file rules without incremental", loading("mode: overwrite\n»duplicateFiles: skip"), "conflicting-keys", "incremental: true"],
    ["overwriteSchema on declared columns", loading("mode: overwrite\n»overwriteSchema: true"), "conflicting-keys", "columns"],
    ["a period of nothing", loading("mode: append\nevery: »0 days"), "invalid-duration", "positive"],
    ["a share past all", loading("mode: append\nguards: { maxDeleted: »120% }"), "invalid-value", "5%"],
    ["a tracked key", table("orders") + job("j", "mode: scd2\nsource: { rows: [] }\nscd2: { keys: [id], input: changes, track: [»id] }"), "conflicting-keys", "one role"],
    ["an unknown previous column", loading("mode: scd3\nscd3: { keys: [id], previous: { day: »previous_day } }"), "unknown-column", "Declare"],
  ],
};

describe.each(Object.entries(cases))("%s", (_area, rows) => {
  test.each(rows)("%s", (_name, text, code, fix) => expectMistakes(text, [[code, fix]]));
});

test("all mistakes come in one run, and none causes another", async () => {
  const files = {
    "a.yaml":
      table("broken", "description: »a: b") +
      table(
        "orders",
        "columns:\n  - { name: id, type: »lng }\n  - { name: day, type: date, nullable: »no }\npartitionBy: [day]\nconstraints: { c: id > 0, d: »di2 > 0 }\n»propertes: {}",
      ),
    "jobs/b.yml":
      copy("a", "broken", "orders") +
      job("b", "mode: »upsert\nsource: { path: a.csv }\ndependsOn: [a, »zzz]"),
  };
  await expectMistakes(files, [
    ["yaml-syntax", "quotes"],
    ["invalid-type", "long"],
    ["wrong-type", "true or false"],
    ["unknown-column", "id, day"],
    ["unknown-key", "properties"],
    ["invalid-value", "mode: merge"],
    ["unknown-job", "a, b"],
  ]);
});

test("a circle through the tables that jobs read is named", async () => {
  const text = table("x") + table("y") + copy("a", "x", "y", "»") + copy("b", "y", "x") + copy("c", "y", "x");
  const [{ message }] = await expectMistakes(text, [["dependency-cycle", "tables it reads"]]);
  expect(message).toContain("a -> b -> a");
});

test("a secret is never repeated", async () => {
  const found = await expectMistakes(appending("{ table: »delta.`s3://me:hunter2@lake/t` }"), [
    ["secret-in-location", "environment"],
  ]);
  expect(JSON.stringify(found)).not.toContain("hunter2");
});

test.each([
  [{ environment: "prd" }, "variables: { a: b }\n»environments: { prod: {} }", "unknown-environment", "prod"],
  [{ variables: { lak: "x" } }, "»variables: { lake: b }", "unknown-variable", "lake"],
])("the option %j", (options, body, code, fix) => expectMistakes(project(body), [[code, fix]], options));
