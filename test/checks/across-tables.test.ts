// Checks that read more than one table.
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DeltaTable } from "../../src/index.js";
import { errorsOf, localProject } from "../support/project.js";
import {
  append,
  blockedSteps,
  customers,
  errorCodes,
  job,
  KNOWN,
  order,
  orders,
  outcomes,
  remove,
  warningCodes,
} from "./support.js";

const TABLES = [customers(), orders(KNOWN)];
const people = (name, ...ids) =>
  append(
    name,
    "customers",
    ids.map((id) => ({ id, name: `c${id}` })),
  );

/** Customers 1 to 3, of whom 1 and 2 have orders. */
async function shop(tables = TABLES) {
  const project = localProject();
  const first = append("first", "orders", [order(1, 1), order(2, 2), order(3, 2), order(4, null)]);
  await project.declare(...tables, first, people("people", 1, 2, 3)).settle();
  return project;
}

test("references judges the lake as the whole plan leaves it, whatever the order of the jobs", async () => {
  const project = await shop();
  const more = append("a-more", "orders", [order(5, 4), order(6, 4), order(7, 1)]);
  const plan = await project.declare(...TABLES, more).plan({ sample: 5 });
  expect([blockedSteps(plan), plan.checks[0].sample]).toEqual([["a-more"], [{ customer: 4, "(rows)": 2 }]]);
  expect(errorsOf(plan)[0].message).toBe(
    "Check known of orders fails: 2 rows have a value in customer that no row of customers has.",
  );
  const report = await project.declare(...TABLES, more, { ...people("z", 4), dependsOn: ["a-more"] }).apply();
  expect([report.ok, outcomes(report)]).toEqual([true, { known: [0, true] }]);
});

test.each([false, true])("a parent that has children cannot go (deletion vectors: %s)", async (vectors) => {
  const tables = [customers({ properties: { "delta.enableDeletionVectors": vectors } }), orders(KNOWN)];
  const project = await shop(tables);
  await project.declare(...tables, remove("childless", "customers", "id = 3")).settle();
  const renumber = job("renumber", {
    target: "customers",
    mode: "update",
    update: { set: { id: "id + 1" } },
  });
  expect(outcomes(await project.declare(...tables, renumber).plan())).toEqual({ known: [1, false] });

  const gone = remove("gone", "customers", "id = 2");
  for (const options of [{ keepGoing: true }, { targets: ["gone"] }, { only: ["jobs"] }])
    await project.declare(...tables, gone).expectRefused("check-failed", "customers", options);
  await project.declare(...tables, gone, remove("theirs", "orders", "customer = 2")).settle();
});

test("a change to the parent reads no child unless a key has gone", async () => {
  const project = await shop();
  for (const name of readdirSync(project.location("orders")))
    if (name.endsWith(".parquet")) rmSync(join(project.location("orders"), name));
  const rename = job("rename", { target: "customers", mode: "update", update: { set: { name: "'x'" } } });
  const report = await project.declare(...TABLES, rename, people("more", 9)).apply();
  expect([report.ok, outcomes(report)]).toEqual([true, { known: [0, true] }]);
});

test("--keep-going applies an innocent parent, and holds back a child whose parent is blocked", async () => {
  const project = await shop();
  project.declare(...TABLES, append("orphan", "orders", [order(5, 9)]), people("more", 4));
  expect(
    (await project.apply({ keepGoing: true })).steps.map(({ job, status }) => [job, status]).sort(),
  ).toEqual([
    ["more", "applied"],
    ["orphan", "skipped"],
  ]);

  const guarded = { ...people("guarded", 5), guards: { minSourceRows: 2 } };
  const plan = await project.declare(...TABLES, guarded, append("child", "orders", [order(5, 5)])).plan();
  expect([blockedSteps(plan).sort(), warningCodes(plan)]).toEqual([["child", "guarded"], ["check-failed"]]);
  const other = await project.declare(...TABLES, guarded, append("child", "orders", [order(5, 4)])).plan();
  expect(blockedSteps(other)).toEqual(["guarded"]);
});

test("without a rehearsal the plan warns, and the check fails the apply after the commit", async () => {
  const project = await shop();
  project.declare(...TABLES, append("orphan", "orders", [order(5, 9)]));
  const plan = await project.plan({ preview: false });
  expect([plan.ok, warningCodes(plan), outcomes(plan)]).toEqual([
    true,
    ["check-after-commit"],
    { known: [null, null] },
  ]);
  const report = await project.apply({ preview: false });
  expect([report.ok, report.steps[0].status, outcomes(report)]).toEqual([
    false,
    "applied",
    { known: [1, false] },
  ]);
  expect(errorsOf(report)[0].fix).toContain("The changes are committed.");
});

test("a parent that someone deletes between plan and apply fails the apply", async () => {
  const project = await shop();
  const prepared = await project.declare(...TABLES, append("more", "orders", [order(5, 3)])).prepare();
  expect(outcomes(prepared.plan)).toEqual({ known: [0, true] });
  await (await DeltaTable.forPath(project.location("customers"))).delete("id = 3");
  const report = await project.finish(prepared);
  expect([errorCodes(report), outcomes(report)]).toEqual([["check-failed"], { known: [1, false] }]);
});

test("an apply that is interrupted says which check it did not run", async () => {
  const project = await shop();
  const stop = new AbortController();
  const prepared = await project
    .declare(...TABLES, append("orphan", "orders", [order(5, 9)]))
    .prepare({ preview: false, signal: stop.signal });
  const onEvent = ({ kind }) => kind === "stepFinished" && stop.abort();
  const report = await project.finish(prepared, { signal: stop.signal, onEvent });
  expect([errorCodes(report), outcomes(report)]).toEqual([["interrupted"], { known: [null, null] }]);
});

test("a query runs when any of its tables changes", async () => {
  const idle = { sql: "SELECT c.id FROM customers c ANTI JOIN orders o ON o.customer = c.id", tolerate: 1 };
  const tables = [customers(), orders({ idle })];
  const project = await shop(tables);
  const plan = await project.declare(...tables, people("more", 4)).plan();
  expect([blockedSteps(plan), outcomes(plan)]).toEqual([["more"], { idle: [2, false] }]);
});

test.each([true, false])(
  "a stored check whose parent is not declared is not skipped (preview: %s)",
  async (preview) => {
    const project = await shop();
    project.declare(orders({}), append("more", "orders", [order(5)]));
    await project.expectRefused("invalid-check", "orders", { only: ["jobs"], preview });
  },
);
