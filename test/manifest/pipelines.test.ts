import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { loadProject } from "../../src/manifest/load-project.js";
import { select } from "../../src/plan/selection.js";
import { definitionHash } from "../../src/progress/definition-hash.js";
import { confineTo } from "../../src/progress/sources/sources.js";
import { temporaryFolder, writeFiles } from "../support/folders.js";
import { expectMistakes, job, load, loadValid, ORDERS, project, table, template, view } from "./support.js";

const names = (items) => items.map(({ name }) => name);
const querying = (source) => table("totals") + job("total", `mode: overwrite\nsource: ${source}`, "totals");
const LOADED = ORDERS + job("z-load", "mode: append\nsource: { path: in/ }");
const hashOf = async (files) => definitionHash((await loadValid(files)).jobs.at(-1), {});

describe("declared names", () => {
  test("order the jobs, through views too, and a view's text is part of the definition", async () => {
    const files = (sql) =>
      LOADED + view("a.b", `sql: ${sql}`) + view("c", "sql: FROM A.b") + querying("{ sql: FROM c }");
    const { jobs, views } = await loadValid(files("FROM orders"));
    expect(jobs.map(({ name, dependsOn }) => [name, dependsOn])).toEqual([
      ["z-load", []],
      ["total", ["z-load"]],
    ]);
    expect(names(views)).toEqual(["a.b", "c"]);
    expect(jobs[1].written.views).toEqual({ "a.b": "FROM orders", c: "FROM A.b" });
    expect(await hashOf(files("FROM orders LIMIT 1"))).not.toBe(definitionHash(jobs[1], {}));
  });

  test("yield to a CTE and to inputs, so that a released job keeps its definition", async () => {
    for (const source of [
      "{ sql: WITH orders AS (SELECT 1 AS id) SELECT * FROM orders }",
      "{ sql: SELECT extract(day FROM totals) FROM ORDERS, inputs: { orders: { path: a.csv } } }",
    ]) {
      expect(await hashOf(ORDERS + querying(source))).toBe(await hashOf(querying(source)));
    }
    expect(await hashOf(ORDERS + querying("{ sql: FROM orders }"))).toBe(
      await hashOf(ORDERS + querying("{ sql: FROM orders, inputs: { orders: { table: orders } } }")),
    );
  });

  test("a check lists the tables behind its views", async () => {
    const checked = table("t", "checks: { c: { sqlFile: c.sql } }");
    const { tables } = await loadValid({
      "a.yaml": ORDERS + view("v", "sql: FROM orders") + checked,
      "c.sql": "FROM v, t",
    });
    expect(tables[1].checks.c.rule).toEqual({
      kind: "sql",
      sql: "FROM v, t",
      tables: ["orders", "t"],
      views: { v: "FROM orders" },
    });
  });

  test.each([
    [view("a", "sql: FROM b") + view("b", "»sql: FROM a"), "dependency-cycle", "Remove"],
    [
      view("v", "sql: SELECT 1\ndialect: spark") + table("t", "checks: { c: { sql: »FROM v } }"),
      "conflicting-keys",
      "both engines",
    ],
    [view("»Orders", "sql: SELECT 1"), "duplicate-name", "Rename"],
    [view("v", "sql: |\n  SELECT *\n»  FROM ordrs"), "unknown-input", "Did you mean orders"],
    [
      view("v", "sql: SELECT 1") + job("j", "mode: delete\ndelete: {}", "»v"),
      "unknown-table",
      "Name a table",
    ],
    [view("v", "sql: SELECT 1") + querying("{ table: v, »changes: true }"), "conflicting-keys", "not a view"],
  ])("refuses %j", (text, code, fix) => expectMistakes(ORDERS + text, [[code, fix]]));

  test("views that double at each level are refused quickly", async () => {
    const level = (index) =>
      ["a", "b"].map((side) => view(side + index, `sql: FROM a${index - 1}, b${index - 1}`));
    const levels = Array.from({ length: 30 }, (_, index) => level(index + 1)).flat();
    const { diagnostics } = await load([table("a0"), table("b0"), ...levels].join(""));
    expect(new Set(diagnostics.map(({ code }) => code))).toEqual(new Set(["too-deep"]));
  });
});

describe("sqlFile", () => {
  const files = (sql, path = "../models/t.sql") => ({
    "jobs/a.yaml": ORDERS + querying(`{ sqlFile: ${path} }`),
    "models/t.sql": sql,
  });

  test("is the same job as its text written out, however the file was saved", async () => {
    const inline = await hashOf(ORDERS + querying('{ sql: "SELECT 1\\nFROM orders\\n" }'));
    expect(await hashOf(files("\uFEFFSELECT 1\r\nFROM orders\r\n"))).toBe(inline);
    expect(await hashOf(files(Buffer.from("\uFEFFSELECT 1\nFROM orders\n", "utf16le")))).toBe(inline);
  });

  test("travels with the manifests, which then never read the disk", async () => {
    const { folder, manifests } = await loadValid(files("FROM orders"));
    writeFiles(folder, { "models/t.sql": "SELECT 2" });
    expect((await loadProject(folder, { manifests })).project.jobs[0].source.input.sql).toBe("FROM orders");
    const without = await loadProject(folder, { manifests: manifests.slice(0, 1) });
    expect(without).toMatchObject({ project: undefined, missingFiles: ["models/t.sql"] });
  });

  test.each([
    [files("SELECT 1\n»FROM order_s"), "unknown-input", "Did you mean orders"],
    [files("SELECT 1", "»t.sql"), "invalid-sql-file", "this manifest's folder"],
    [files("SELECT 1", "»a.yaml"), "invalid-sql-file", "a .sql file"],
    [files(" \n", "»../models/t.sql"), "invalid-sql-file", "Write a query"],
    [files("SELECT 1", "../models/t.sql, »sql: SELECT 1"), "conflicting-keys", "Keep one"],
    [
      { ...files("SELECT 1,\n»'${var.x}'"), "p.yaml": project("variables: { x: 1 }") },
      "variable-in-sql",
      ":name",
    ],
  ])("refuses %j", (marked, code, fix) => expectMistakes(marked, [[code, fix]]));

  test("obeys --confine, through a link too", async () => {
    const root = temporaryFolder();
    const folder = join(root, "project");
    writeFiles(root, { "shared.sql": "SELECT 1", "project/keep": "" });
    symlinkSync(join(root, "shared.sql"), join(folder, "link.sql"));
    for (const path of ["../shared.sql", "link.sql"]) {
      const text = querying(`{ sqlFile: »${path} }`);
      await expectMistakes(text, [["not-confined", "--confine"]], { confine: confineTo([]) }, folder);
      await loadValid(text.replace("»", ""), { confine: confineTo([root]) }, folder);
    }
  });
});

describe("forEach and job templates", () => {
  test("forty like tables and their jobs take under 40 lines", async () => {
    const all = Array.from({ length: 40 }, (_, index) => `t${index}`);
    const text =
      template("sources", `forEach: [${all}]`) +
      table("bronze.${each}", "extends: [sources]") +
      job(
        "load-${each}",
        'extends: [sources]\nmode: append\nsource: { path: "landing/${each}/" }',
        "bronze.${each}",
      );
    expect(text.split("\n").length).toBeLessThan(40);
    const { tables, jobs, folder } = await loadValid(text);
    expect(tables).toHaveLength(40);
    expect(jobs.map(({ name, target, source }) => [name, target, source.input.root]).sort()).toEqual(
      all.map((name) => [`load-${name}`, `bronze.${name}`, `${folder}/landing/${name}`]).sort(),
    );
  });

  test("items give lists, choices and SQL, in templates and SQL files too", async () => {
    const { jobs } = await loadValid({
      "a.yaml":
        project("variables: { who: secret }") +
        ORDERS +
        template(
          "base",
          'target: orders\nmode: ${each.mode}\nsync: { keys: "${each.keys}" }\ntags: [a]\nsource: { path: x.csv }',
        ) +
        job(
          "j-${each.name}",
          'extends: [base]\ntags: ${each.keys}\ndescription: $${each} ${each.note}\nsource: { sqlFile: "q.sql" }\n' +
            'forEach: [{ name: one, mode: sync, keys: [id, day], note: "${var.who}" }]',
        ),
      "q.sql": "SELECT '${each.name}'",
    });
    expect(jobs).toMatchObject([
      {
        name: "j-one",
        action: { mode: "sync", keys: ["id", "day"] },
        tags: ["id", "day", "a"],
        description: "${each} secret",
        written: { description: "${each} ${var.who}", source: { sql: "SELECT 'one'" } },
      },
    ]);
  });

  test("a job of another mode leaves its template's settings, and ${each} is plain text without forEach", async () => {
    const base = template(
      "base",
      "mode: merge\nmerge: { keys: [id] }\nsource: { rows: [{ id: '${each}' }] }",
    );
    const [loaded] = (await loadValid(ORDERS + base + job("j", "extends: [base]\nmode: append"))).jobs;
    expect(loaded).toMatchObject({
      action: { mode: "append" },
      source: { input: { rows: [{ id: "${each}" }] } },
    });
  });

  test("a mistake names its items, and one that they share is given once", async () => {
    const body = "forEach: [orders, gone]\nmode: delete\ndelete: {}\nevery: »soon";
    const found = await expectMistakes(ORDERS + job("j-${each}", body, "»${each}"), [
      ["unknown-table", "orders"],
      ["invalid-duration", "unit"],
    ]);
    expect(found.map(({ message }) => /\(forEach: (.*)\)$/.exec(message)[1])).toEqual([
      "gone",
      expect.stringMatching(/orders.*gone/),
    ]);
  });

  test.each([
    [table("»t", "forEach: [a, b]"), "duplicate-name", "${each}"],
    [table("»t_${each.nme}", "forEach: [{ name: a }]"), "unknown-variable", "Did you mean name"],
    [table("»t_${each}", "forEach: [{ name: a }]"), "wrong-type", "${each.name}"],
    [table("t_${each}", "forEach: [a]\notherWriters: »${each}"), "wrong-type", "true or false"],
    [template("j", "»mode: append") + table("t", "extends: [j]"), "unknown-key", "Remove it"],
    [
      ORDERS + template("j", "tags: [a]") + job("j", "extends: [j]").replace("apiV", "»apiV"),
      "missing-key",
      "Set mode",
    ],
    [ORDERS + job("j", "extends: [»none]"), "unknown-template", "Declare"],
  ])("refuses %j", (text, code, fix) => expectMistakes(text, [[code, fix]]));
});

test.each([
  [table("t", "columns: [»{ name: a }]"), "missing-key", "needs a comment"],
  [table("t", "columns: [»{ name: a, comment: x, default: 1 }]"), "missing-key", "Add type"],
  [
    table("t", "columns: [{ name: a, type: struct, fields: [»{ name: b, comment: x }] }]"),
    "missing-key",
    "Add type",
  ],
  [ORDERS + querying("{ table: orders, »skipChangeCommits: true }"), "conflicting-keys", "incremental"],
])("refuses %j", (text, code, fix) => expectMistakes(text, [[code, fix]]));

describe("selectors", () => {
  const step = (name, target, from, keys = "") => job(name, `mode: append\nsource: ${from}\n${keys}`, target);
  const text = [
    table("bronze.a"),
    table("bronze.b", "tags: [finance]"),
    table("silver"),
    table("gold"),
    table("copy", "from: { clone: gold }"),
    view("v", "sql: FROM silver"),
    step("a", "bronze.a", "{ path: a/ }"),
    step("b", "bronze.b", "{ path: b/ }"),
    step("sa", "silver", "{ table: bronze.a }"),
    step("sb", "silver", "{ table: bronze.b }"),
    step("g", "gold", "{ table: v }", "tags: [Finance]"),
  ].join("");

  test.each([
    [{ targets: ["BRONZE.*"] }, "a b", "bronze.a bronze.b"],
    [{ targets: ["tag:finance"], deps: false }, "b g", "bronze.b gold"],
    [{ targets: ["g"], deps: false }, "g", "gold"],
    [{ targets: ["bronze.a+"], deps: false }, "a sa g", "bronze.a silver gold copy"],
    [{ targets: ["bronze.a+"] }, "a b sa sb g", "bronze.a bronze.b silver gold copy"],
    [{ targets: ["v+"], deps: false }, "g", "gold copy"],
    [{ targets: ["v"] }, "a b sa sb", "bronze.a bronze.b silver"],
    [{ targets: ["gold"], exclude: ["silver"] }, "a b g", "bronze.a bronze.b gold"],
    [{ exclude: ["sb+"] }, "a b sa", "bronze.a bronze.b silver"],
    [{ exclude: ["s*b", "copy"] }, "a b sa g", "bronze.a bronze.b silver gold"],
  ])("%j", async (selection, jobs, tables) => {
    const selected = select(await loadValid(text), selection);
    expect([names(selected.jobs).join(" "), names(selected.tables).join(" ")]).toEqual([jobs, tables]);
  });

  test.each(["tag:finace", "platinum.*", "+gold", "+"])(
    "%s matches nothing, which is an error",
    async (selector) => {
      const loaded = await loadValid(text);
      expect(() => select(loaded, { exclude: [selector] })).toThrow(
        expect.objectContaining({ code: "unknown-name" }),
      );
    },
  );
});
