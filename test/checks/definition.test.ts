// Checks as part of a table's definition.
import { expect, test } from "vitest";
import { DeltaTable } from "../../src/index.js";
import { loadProject } from "../../src/manifest/load-project.js";
import { decodeCheck, encodeCheck } from "../../src/operations/checks/stored-checks.js";
import { findDrift } from "../../src/review/drift/find-drift.js";
import { columns, errorsOf, localProject, table } from "../support/project.js";
import { append, customers, errorCodes, KNOWN, orders, UNIQUE } from "./support.js";

const stored = async (project) => (await project.snapshot("orders")).metadata.configuration;
const MAPPED = { properties: { "delta.columnMapping.mode": "name" } };

test("a check is stored, edited and removed as a planned change", async () => {
  const project = localProject();
  const changes = async (checks) =>
    (await project.declare(orders(checks)).settle()).flatMap((step) => step.changes);
  const sane = { expect: "amount > 0", tolerate: "1%", severity: "warn" };

  expect(await changes({ ...UNIQUE, sane })).toEqual(
    expect.arrayContaining([
      { kind: "check", name: "one", from: null, to: "id is unique" },
      { kind: "check", name: "sane", from: null, to: "amount > 0 (tolerates 1%, warns only)" },
    ]),
  );
  expect(await stored(project)).toEqual({
    "deltaform.check.one": '{"unique":["id"]}',
    "deltaform.check.sane": '{"expect":"amount > 0","severity":"warn","tolerate":"1%"}',
  });
  expect(await changes({ ...UNIQUE, SANE: { ...sane, expect: "(AMOUNT>0)" } })).toEqual([]);
  expect(await changes({ one: { unique: ["id", "customer"] }, sane: null })).toEqual([
    { kind: "check", name: "one", from: "id is unique", to: "(id, customer) is unique" },
    { kind: "check", name: "sane", from: "amount > 0 (tolerates 1%, warns only)", to: null },
  ]);
  await (await DeltaTable.forPath(project.location("orders"))).addFeatureSupport("checkConstraints");
  expect(await changes(undefined)).toEqual([
    { kind: "check", name: "one", from: "(id, customer) is unique", to: null },
  ]);
});

test.each([
  { rule: { kind: "references", columns: ["a", "b"], table: "t", to: ["c", "d"] }, severity: "warn" },
  { rule: { kind: "rowCount", min: 0 }, severity: "error" },
  { rule: { kind: "expect", condition: 'a <> "\\n"' }, severity: "error", tolerate: { percent: 1e-7 } },
  {
    rule: { kind: "sql", sql: "FROM v", tables: ["t"], views: { v: "FROM t" } },
    severity: "error",
    tolerate: { rows: 3 },
  },
])("a $rule.kind check is the same after being stored", (check) => {
  expect(decodeCheck(encodeCheck(check))).toEqual(check);
});

test.each(["", "[]", '{"unique":[]}', '{"unique":["id"],"where":"x"}', '{"unique":["id"],"tolerate":"%"}'])(
  "the stored text %j is refused, and can be removed",
  async (text) => {
    const project = localProject();
    await project.declare(orders({})).apply();
    const snapshot = await project.snapshot("orders");
    const metaData = { ...snapshot.metadata, configuration: { "deltaform.check.odd": text } };
    project.write({ "lake/orders/_delta_log/00000000000000000001.json": JSON.stringify({ metaData }) });
    const load = append("load", "orders", [{ id: 1 }]);
    await project.declare(table("orders"), load).expectRefused("invalid-check", "orders", { only: ["jobs"] });
    await project.declare(table("orders"), load).settle();
  },
);

test("drift names the commit that removed a check", async () => {
  const project = localProject();
  await project.declare(orders(UNIQUE)).settle();
  const metaData = { ...(await project.snapshot("orders")).metadata, configuration: {} };
  project.write({ "lake/orders/_delta_log/00000000000000000001.json": JSON.stringify({ metaData }) });
  const { drift } = await findDrift((await loadProject(project.folder, {})).project);
  expect(drift).toMatchObject([{ change: { kind: "check", name: "one" }, commit: { version: 1 } }]);
});

test("a column that a check uses can be dropped only together with the check", async () => {
  const project = localProject();
  const checks = { ...UNIQUE, sane: { expect: "amount > 0" } };
  await project.declare(orders(checks, MAPPED)).settle();
  const dropColumns = ["id", "amount"];
  const plan = await project.declare(table("orders", { checks, dropColumns })).plan();
  expect(errorsOf(plan).map(({ message }) => message)).toEqual([
    "The check one (id is unique) uses the column id, so that cannot be dropped.",
    "The check sane (amount > 0) uses the column amount, so that cannot be dropped.",
  ]);
  await project.declare(table("orders", { dropColumns })).settle();
});

test.each([true, false])(
  "a column that another table's check reads cannot go (preview: %s)",
  async (preview) => {
    const project = localProject();
    const named = { sql: "SELECT name FROM customers WHERE name = ''" };
    await project.declare(customers(MAPPED), orders({ ...KNOWN, named })).settle();
    const dropped = table("customers", {
      dropColumns: ["id", "name"],
      columns: columns({ key: "long" }),
      undeclaredColumns: "keep",
    });
    const report = await project
      .declare(dropped, orders({ ...KNOWN, named }))
      .apply({ preview, keepGoing: true });
    expect(errorsOf(report).map(({ message }) => message)).toEqual([
      "Check known of orders cannot be run. customers has no column id.",
      expect.stringMatching(/^Check named of orders cannot be run\./),
    ]);
    expect(await project.version("customers")).toBe(0);
  },
);

test.each([
  ["nondeterministic-expression", { expect: "at < current_timestamp()" }],
  ["type-mismatch", { expect: "id + 1" }],
  ["invalid-check", { unique: ["tags"] }],
  ["invalid-check", { references: { columns: ["id"], table: "customers", to: ["name"] } }],
])("%s: %j", async (code, bad) => {
  const keys = { columns: columns({ id: "long", at: "timestamp", tags: "array<string>" }) };
  expect(errorCodes(await localProject().declare(customers(), orders({ bad }, keys)).plan())).toEqual([code]);
});
