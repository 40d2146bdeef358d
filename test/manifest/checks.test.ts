import { expect, test } from "vitest";
import { select } from "../../src/plan/selection.js";
import { definitionHash } from "../../src/progress/definition-hash.js";
import { COLUMNS, expectMistakes, job, loadValid, ORDERS, table, template } from "./support.js";

const CUSTOMERS = table("sales.customers", "columns: [{ name: id, type: long }]");
const checked = (checks) => CUSTOMERS + table("orders", `${COLUMNS}checks:\n  ${checks}`);
const APPEND = "mode: append\nsource: { path: in.csv }\n";
const loading = (keys, rejects = "") => ORDERS + table("rejects", rejects) + job("load", keys);
const names = (items) => items.map(({ name }) => name);

test("reads every rule, and a table overrides or removes its template's checks", async () => {
  const project = await loadValid(
    template("base", "checks: { key: { unique: [id] }, old: { rowCount: { min: 1 } } }") +
      CUSTOMERS +
      table(
        "orders",
        `${COLUMNS}extends: [base]
checks:
  key: { severity: warn }
  old: null
  known: { references: { columns: [id], table: SALES.customers } }
  sane: { expect: amount < 100, tolerate: 1% }
  some: { rowCount: { max: 5 } }
  agree: { sql: "WITH c AS (FROM sales.customers) SELECT * FROM orders ANTI JOIN c USING (id)", tolerate: 2 }`,
      ),
  );
  expect(project.tables[0].checks).toEqual({
    key: { rule: { kind: "unique", columns: ["id"] }, severity: "warn" },
    old: null,
    known: {
      rule: { kind: "references", columns: ["id"], table: "sales.customers", to: ["id"] },
      severity: "error",
    },
    sane: {
      rule: { kind: "expect", condition: "amount < 100" },
      severity: "error",
      tolerate: { percent: 1 },
    },
    some: { rule: { kind: "rowCount", max: 5 }, severity: "error" },
    agree: {
      rule: { kind: "sql", sql: expect.stringContaining("ANTI JOIN"), tables: ["sales.customers", "orders"] },
      severity: "error",
      tolerate: { rows: 2 },
    },
  });
  expect(names(select(project, { targets: ["orders"] }).tables)).toEqual(["orders", "sales.customers"]);
});

test.each([
  ["»a.b: { unique: [id] }", "invalid-name", "letters"],
  ["»a: { severity: warn }", "missing-key", "unique, references"],
  ["a: { unique: [id], »expect: id > 0 }", "conflicting-keys", "Keep one"],
  ["a: { unique: [»idd] }", "unknown-column", "Did you mean id"],
  ["a: { expect: »amont > 0 }", "unknown-column", "Did you mean amount"],
  ["a: { references: { columns: [id], table: »customers } }", "unknown-table", "sales.customers"],
  ["a: { references: { columns: [id], table: sales.customers, to: [»key] } }", "unknown-column", "id"],
  [
    "a: { references: { columns: [id, day], table: sales.customers, »to: [id] } }",
    "invalid-value",
    "same length",
  ],
  ["a: { rowCount: { min: »2, max: 1 } }", "conflicting-keys", "raise max"],
  ["a: { rowCount: { min: 1 }, »tolerate: 1 }", "conflicting-keys", "Widen"],
  ["a: null\nproperties: { »deltaform.check.b: x }", "conflicting-keys", "under checks"],
])("refuses the check %s", (checks, code, fix) => expectMistakes(checked(checks), [[code, fix]]));

test("a quarantine gets its columns, is selected with its job, and is read after it", async () => {
  const reader = table("audit") + job("audit", "mode: append\nsource: { table: rejects }", "audit");
  const project = await loadValid(loading(`${APPEND}badRows: { quarantine: Rejects, max: 1% }`) + reader);
  const [load, audit] = project.jobs;
  expect(load.badRows).toEqual({ quarantine: "rejects", max: { percent: 1 } });
  expect(audit.dependsOn).toEqual(["load"]);
  const { tables } = select(project, { targets: ["load"] });
  expect(names(tables)).toEqual(["orders", "rejects"]);
  expect(names(tables[1].columns)).toEqual(["job", "file", "line", "record", "code", "reason", "loaded_at"]);
  expect(definitionHash(load, {})).toBe(definitionHash((await loadValid(loading(APPEND))).jobs[0], {}));

  const written = tables[1].columns.map(({ name, type }) => ({ name, type: type.kind }));
  await loadValid(
    loading(`${APPEND}badRows: { quarantine: rejects }`, `columns: ${JSON.stringify(written)}`),
  );
});

test.each([
  "mode: overwrite",
  "mode: sync\nsync: { keys: [id] }",
  "mode: merge\nmerge: { keys: [id], whenNotMatchedBySource: [{ delete: true }] }",
  "mode: scd2\nscd2: { keys: [id], input: snapshot, validFrom: day, validTo: amount }",
  "mode: append\nchangedFiles: replace",
])("refuses badRows with %j", (mode) =>
  expectMistakes(
    loading(`${mode}\nsource: { path: in.csv, metadata: { file: f } }\n»badRows: { quarantine: rejects }`),
    [["conflicting-keys", "staging table"]],
  ),
);

test("refuses a quarantine that has other columns, is a target, or is the job's own source", async () => {
  await expectMistakes(loading(`${APPEND}badRows: { quarantine: »rejects }`, COLUMNS), [
    ["conflicting-keys", "Remove its columns"],
  ]);
  await expectMistakes(loading(`${APPEND}badRows: { quarantine: rejects }`) + job("b", APPEND, "»rejects"), [
    ["conflicting-keys", "of its own"],
  ]);
  await expectMistakes(
    loading("mode: append\nsource: { table: rejects }\nbadRows: { quarantine: »rejects }"),
    [["dependency-cycle", "another quarantine"]],
  );
});
