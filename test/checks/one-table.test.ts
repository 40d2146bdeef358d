// Checks that read one table.
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DeltaTable } from "../../src/index.js";
import { columns, errorsOf, localProject, table } from "../support/project.js";
import {
  append,
  blockedSteps,
  errorCodes,
  job,
  order,
  orders,
  outcomes,
  remove,
  UNIQUE,
  warningCodes,
} from "./support.js";

const ALL = {
  ...UNIQUE,
  sane: { expect: "amount < 100" },
  few: { rowCount: { max: 3 } },
  small: { sql: "SELECT id FROM orders WHERE amount > 5", severity: "warn" },
  fine: { expect: "id IS NULL OR id > 0" },
};
const BAD = [order(1), order(1, 1, 500), order(1, 1, null), order(null, 1, 1), order(null, 1, 1)];
const FOUND = { one: [2, false], sane: [2, false], few: [2, false], small: [2, false], fine: [0, true] };

const dataFiles = (project, name = "orders") =>
  readdirSync(project.location(name), { recursive: true }).filter((path) => /^part.*\.parquet$/.test(path));

test("one plan reports every failing check with its count, shows rows only when asked, and writes nothing", async () => {
  const project = localProject().declare(orders(ALL), append("load", "orders", BAD));
  const report = await project.apply();
  expect(outcomes(report)).toEqual(FOUND);
  expect(report.checks[2]).toEqual({
    ...{ table: "orders", name: "one", severity: "error", failures: 2, passed: false },
    rule: "id is unique",
  });
  expect([errorCodes(report).length, warningCodes(report)]).toEqual([3, ["check-failed"]]);
  expect(errorsOf(report)[1]).toMatchObject({
    message: "Check one of orders fails: 2 rows repeat the id of another row.",
    file: "project.yaml",
    line: expect.any(Number),
  });
  expect(JSON.stringify(report)).not.toContain("500");
  expect(project.exists("lake")).toBe(false);

  const samples = Object.fromEntries(
    (await project.plan({ sample: 1 })).checks.map((one) => [one.name, one.sample]),
  );
  expect(samples).toEqual({ one: [{ id: 1, "(rows)": 3 }], sane: [order(1, 1, 500)], small: [{ id: 1 }] });
});

test("without a preview the checks still stop the commit, and its files go", async () => {
  const project = localProject();
  await project.declare(orders(ALL)).settle();
  project.declare(orders(ALL), append("load", "orders", BAD));
  const plan = await project.plan({ preview: false });
  expect([plan.ok, plan.diagnostics, outcomes(plan).one]).toEqual([true, [], [null, null]]);
  const report = await project.apply({ preview: false });
  expect([errorCodes(report), outcomes(report)]).toEqual([["check-failed"], FOUND]);
  const files = readdirSync(project.location("orders"), { recursive: true, withFileTypes: true });
  expect(files.filter((file) => file.isFile() && !file.parentPath.endsWith("_delta_log"))).toEqual([]);
  expect(await project.version("orders")).toBe(0);
});

test("a check that cannot be run blocks the job once, and the others still run", async () => {
  const odd = { sql: "SELECT nothing FROM orders", severity: "warn" };
  const plan = await localProject()
    .declare(orders({ odd, ...UNIQUE }), append("load", "orders", BAD))
    .plan();
  expect([blockedSteps(plan), outcomes(plan)]).toEqual([["load"], { odd: [null, false], one: [2, false] }]);
  expect(errorsOf(plan).map(({ message }) => message.split(/[.:]/)[0])).toEqual([
    "Check odd of orders cannot be run",
    "Check one of orders fails",
  ]);
});

test("a warning lets the rows in, and is given once", async () => {
  const project = localProject().declare(
    orders({ one: { ...UNIQUE.one, severity: "warn" } }),
    append("load", "orders", BAD),
  );
  const report = await project.apply();
  expect([report.ok, warningCodes(report), outcomes(report)]).toEqual([
    true,
    ["check-failed"],
    { one: [2, false] },
  ]);
  expect(await project.plan()).not.toHaveProperty("checks");
});

test("what is tolerated is counted over the whole table", async () => {
  const project = localProject();
  const declared = orders({ sane: { expect: "amount < 100", tolerate: "25%" } });
  const run = async (one) => outcomes(await project.declare(declared, one).apply()).sane;
  expect(await run(append("a", "orders", [order(1), order(2), order(3), order(4, 1, 100)]))).toEqual([
    1,
    true,
  ]);
  expect(await run(append("b", "orders", [order(5), order(6), order(7, 1, 100)]))).toEqual([2, false]);
  expect(await run(remove("c", "orders", "id = 1"))).toEqual([1, false]);
  expect(await run(append("d", "orders", [order(5), order(6), order(7), order(8, 1, 100)]))).toEqual([
    2,
    true,
  ]);
});

test.each([true, false])("a new check is tried on the old rows (preview: %s)", async (preview) => {
  const project = localProject();
  await project.declare(orders({}), append("load", "orders", [order(1), order(1, 2), order(2)])).settle();
  const report = await project.declare(orders(UNIQUE)).apply({ preview, keepGoing: true });
  expect([errorCodes(report), warningCodes(report), outcomes(report)]).toEqual([
    ["check-failed"],
    [],
    { one: [1, false] },
  ]);
  expect(await project.version("orders")).toBe(1);

  const repaired = await project
    .declare(orders(UNIQUE), remove("repair", "orders", "customer = 2"))
    .apply({ preview });
  expect([repaired.ok, outcomes(repaired)]).toEqual([true, { one: [0, true] }]);
  expect(warningCodes(repaired)).toEqual(preview ? [] : ["check-after-commit"]);
});

test("--keep-going does not store a new check whose repair job is blocked", async () => {
  const project = localProject();
  await project.declare(orders({}), append("load", "orders", [order(1), order(1, 2)])).settle();
  const repair = { ...remove("repair", "orders", "customer = 2"), guards: { maxDeleted: 0 } };
  const report = await project.declare(orders(UNIQUE), repair).apply({ keepGoing: true });
  expect([blockedSteps(report), errorCodes(report)]).toEqual([["alter orders", "repair"], ["guard-failed"]]);
  expect(await project.version("orders")).toBe(1);
  const passing = await project
    .declare(orders({ sane: { expect: "id > 0" } }), repair)
    .apply({ keepGoing: true });
  expect([blockedSteps(passing), outcomes(passing)]).toEqual([["repair"], { sane: [0, true] }]);
});

test("a quarantine's own checks see the rows that it is given", async () => {
  const rejects = table("rejects", { checks: { none: { rowCount: { max: 0 }, severity: "warn" } } });
  const load = append("load", "orders", [order(1), order(2, 1, 500)], { badRows: { quarantine: "rejects" } });
  const report = await localProject()
    .declare(orders({ sane: ALL.sane }), rejects, load)
    .apply();
  expect([report.ok, outcomes(report)]).toEqual([true, { sane: [0, true], none: [1, false] }]);
});

test("a duplicate that arrives between plan and apply keeps a new check from being stored", async () => {
  const project = localProject();
  await project.declare(orders({}), append("load", "orders", [order(1)])).settle();
  const prepared = await project.declare(orders(UNIQUE)).prepare();
  await (await DeltaTable.forPath(project.location("orders"))).write([order(1)], { mode: "append" });
  expect(outcomes(await project.finish(prepared))).toEqual({ one: [1, false] });
  expect(await project.version("orders")).toBe(2);
});

test("an append reads only the old files whose keys it could repeat", async () => {
  const project = localProject();
  const declared = orders({ ...UNIQUE, sane: { expect: "amount > 0" }, few: { rowCount: { max: 9 } } });
  await project.declare(declared, append("a", "orders", [order(1), order(5)])).settle();
  const [first] = dataFiles(project);
  await project.declare(declared, append("b", "orders", [order(10), order(20)])).settle();
  rmSync(join(project.location("orders"), first));
  await project.declare(declared, append("c", "orders", [order(6), order(15), order(null)])).settle();
  await project.declare(declared, append("d", "orders", [order(20)])).expectRefused("check-failed", "orders");
  await project
    .declare(declared, append("e", "orders", [order(3)]))
    .expectRefused("missing-data-file", "orders");
});

test.each([
  ["string", `${"k".repeat(40)}a`, `${"k".repeat(40)}b`],
  ["double", "NaN", 1.5],
  ["decimal(30,10)", "12345678901234567890.0123456789", "12345678901234567890.0123456788"],
  ["timestamp", "2026-01-01T00:00:00.000999Z", "2026-01-01T00:00:00.000998Z"],
  ["char(4)", "ab", "abc", "ab  "],
])("a repeated %s is found despite rounded statistics", async (type, value, other, again = value) => {
  const project = localProject();
  const declared = orders(UNIQUE, { columns: columns({ id: type }) });
  await project
    .declare(declared, append("a", "orders", [{ id: value }]), append("b", "orders", [{ id: other }]))
    .settle();
  await project
    .declare(declared, append("c", "orders", [{ id: again }, { id: null }]))
    .expectRefused("check-failed", "orders");
});

test("each commit of a job that loads snapshots one by one is checked", async () => {
  const history = columns({ id: "long", day: "date", valid_from: "date", valid_to: "date" });
  const scd2 = { keys: ["id"], input: "snapshot", effectiveAt: "day" };
  const project = localProject()
    .write(Object.fromEntries([1, 2, 3].map((n) => [`in/${n}.csv`, `id,day\n${n},2026-01-0${n}\n`])))
    .declare(
      orders({ few: { rowCount: { max: 2 } } }, { columns: history }),
      job("load", { target: "orders", mode: "scd2", scd2, source: { path: "in" }, incremental: true }),
    );
  expect(blockedSteps(await project.plan())).toEqual(["load"]);
  expect(errorCodes(await project.apply({ preview: false }))).toEqual(["check-failed"]);
  expect((await project.rows("orders")).map(({ id }) => id)).toEqual([1, 2]);
});

test.each([true, false])("expiry is held to the checks (preview: %s)", async (preview) => {
  const project = localProject();
  const keys = { columns: columns({ day: "date" }), checks: { some: { rowCount: { min: 1 } } } };
  await project.declare(table("days", keys), append("load", "days", [{ day: "2020-01-01" }])).settle();
  project.declare(table("days", { ...keys, retention: { rows: { column: "day", keep: "30 days" } } }));
  await project.expectRefused("check-failed", "days", { preview });
});

test("a restore, a clone and a rewrite are judged on all their rows", async () => {
  const project = localProject();
  const doubled = [order(1), order(1, 2)];
  await project.declare(orders({}), append("load", "orders", doubled)).settle();
  const copy = table("copy", { from: { clone: "orders" }, checks: UNIQUE });
  expect(blockedSteps(await project.declare(orders({}), copy).plan())).toEqual(["clone copy", "alter copy"]);

  await project.declare(orders(UNIQUE), remove("repair", "orders", "customer = 2")).settle();
  project.declare(
    orders(UNIQUE),
    job("back", { target: "orders", mode: "restore", restore: { version: 1 } }),
  );
  await project.expectRefused("check-failed", "orders", { keepGoing: true });

  const halves = (generatedAlwaysAs) =>
    table("halves", {
      columns: [...columns({ n: "long" }), { name: "id", type: "long", generatedAlwaysAs }],
      checks: UNIQUE,
      allow: ["rewrites-data"],
    });
  await project.declare(halves("n"), append("fill", "halves", [{ n: 2 }, { n: 3 }])).settle();
  await project.declare(halves("n DIV 2")).expectRefused("check-failed", "halves");
});

test("a job cannot overwrite away a column that a check uses", async () => {
  const project = localProject();
  await project.declare(orders(UNIQUE)).settle();
  const replace = { mode: "overwrite", overwriteSchema: true };
  project.declare(table("orders", { checks: UNIQUE }), append("load", "orders", [{ key: 1 }], replace));
  const error = await project.expectRefused("unknown-column", "orders");
  expect(error.message).toBe("Check one of orders cannot be run. orders has no column id.");
});

test("--only jobs runs the stored checks, and warns of a declared one that it leaves out", async () => {
  const project = localProject();
  await project.declare(orders(UNIQUE)).settle();
  project.declare(
    orders({ ...UNIQUE, sane: { expect: "amount < 5" } }),
    append("load", "orders", [order(1)]),
  );
  const plan = await project.plan({ only: ["jobs"] });
  expect([outcomes(plan), warningCodes(plan)]).toEqual([{ one: [0, true] }, ["check-not-run"]]);
});

test("an apply that goes as rehearsed reads no row again", async () => {
  const project = localProject();
  await project.declare(orders({}), append("a", "orders", [order(1)])).settle();
  const [old] = dataFiles(project);
  const prepared = await project
    .declare(orders(UNIQUE), append("b", "orders", [order(0), order(2)]))
    .prepare();
  rmSync(join(project.location("orders"), old));
  const report = await project.finish(prepared);
  expect([report.ok, outcomes(report)]).toEqual([true, { one: [0, true] }]);
});
