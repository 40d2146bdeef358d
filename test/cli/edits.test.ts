// Edits of logic, from the manifests to what a reviewer reads.
import picocolors from "picocolors";
import { expect, test } from "vitest";
import { renderManifestDiff } from "../../src/cli/render/manifest-diff.js";
import { renderPlanMarkdown } from "../../src/cli/render/markdown/plan.js";
import { renderPlan } from "../../src/cli/render/plan.js";
import { loadProject } from "../../src/manifest/load-project.js";
import { diffManifests } from "../../src/review/manifest-diff/diff-manifests.js";
import { commitAll } from "../support/git.js";
import { columns, job, localProject, table } from "../support/project.js";

const plain = picocolors.createColors(false);
const view = (name: string, keys: object) => ({ apiVersion: "deltaform/v1", kind: "View", name, ...keys });
const AMOUNTS = (divisor: number) => `SELECT\n  id,\n  cents / ${divisor} AS amount\nFROM raw\n`;
const CHANGED_LINES = /- +cents \/ 100 AS amount\n *\+ +cents \/ 10 AS amount\n/;

const raw = [
  table("raw"),
  job("seed", { target: "raw", mode: "append", source: { rows: [{ id: 1, cents: 500 }] } }),
];
const amounts = view("amounts", { sqlFile: "amounts.sql" });
const copy = (keys = {}) =>
  job("copy", {
    target: "t",
    mode: "sync",
    sync: { keys: ["id"] },
    source: { sql: "FROM amounts" },
    ...keys,
  });

test("the comment on an edit that breaks a check gives the check, the edit and its effect, in that order", async () => {
  const project = localProject().declare(
    ...raw,
    amounts,
    table("t", { checks: { sane: { expect: "amount < 10" } } }),
    copy(),
  );
  await project.write({ "amounts.sql": AMOUNTS(100) }).settle();
  await project.write({ "amounts.sql": AMOUNTS(100).replaceAll("\n", "\r\n") }).expectSettled();
  const plan = await project.write({ "amounts.sql": AMOUNTS(10) }).plan();
  expect(renderPlan(plan, plain)).toMatch(CHANGED_LINES);
  const comment = renderPlanMarkdown(plan);
  expect(comment).toMatch(CHANGED_LINES);
  expect(comment).toMatch(
    /blocked by 1 failing check.*`sane`.*<details open>.*views\.amounts.*changes `amount`/s,
  );
  expect(comment).not.toContain("1 error");
});

test("a redefine step says that earlier rows stay, and counts no rows", async () => {
  const load = (where: string) => job("load", { target: "t", mode: "append", source: { path: "in", where } });
  const project = localProject().declare(table("t"), load("id > 0"));
  await project.write({ "in/a.csv": "id\n1\n" }).settle();
  const plan = await project.declare(table("t"), load("id > 1")).plan();
  for (const text of [renderPlan(plan, plain), renderPlanMarkdown(plan)]) {
    expect(text).toMatch(/- +id > 0\n *\+ +id > 1\n/);
    expect(text).toContain("loaded earlier stay as they are");
    expect(text).not.toMatch(/to insert|job to run/);
  }
});

test.each([
  ["without a quarantine", {}],
  ["past their limit", { badRows: { quarantine: "rejects", max: 1 } }],
])("a comment counts bad rows %s, and quotes none", async (_, keys) => {
  const load = job("load", { target: "t", mode: "append", source: { path: "in" }, ...keys });
  const project = localProject().declare(
    table("t", { columns: columns({ id: "long" }) }),
    ...(keys.badRows ? [table("rejects")] : []),
    load,
  );
  const plan = await project.write({ "in/a.csv": "id\n1\nprivate\nprivate\n" }).plan();
  expect(renderPlanMarkdown(plan, { showsValues: true })).toContain("private");
  expect(renderPlanMarkdown(plan)).not.toContain("private");
  expect(renderPlanMarkdown(plan)).toContain("2 of the source's 3 rows are bad");
});

test("diff shows views, SQL files, checks, badRows, labels and the comments of untyped columns", async () => {
  const typed = (expect: string) =>
    table("typed", { columns: columns({ id: "long" }), checks: { low: { expect } } });
  const t = (comment: string, max: number, keys = {}) =>
    table("t", { columns: [{ name: "amount", comment }], checks: { few: { rowCount: { max } } }, ...keys });
  const load = (max: number) =>
    job("load", {
      target: "typed",
      mode: "append",
      source: { path: "in" },
      badRows: { quarantine: "rejects", max },
    });
  const same = [...raw, amounts, table("rejects")];
  const project = localProject().declare(
    ...same,
    view("old", { sql: "FROM raw" }),
    t("Euros", 5),
    typed("id < 5"),
    copy(),
    load(1),
  );
  commitAll(project.write({ "amounts.sql": AMOUNTS(100) }).folder);
  project.declare(
    ...same,
    t("Dimes", 6, { owner: "finance" }),
    typed("id < 6"),
    copy({ tags: ["daily"] }),
    load(2),
  );
  project.write({ "amounts.sql": AMOUNTS(10) });
  const text = renderManifestDiff(
    await diffManifests((await loadProject(project.folder)).project, "HEAD", {}),
    plain,
  );
  expect(text).toMatch(CHANGED_LINES);
  const shown = [
    ...["remove view", "It reads the view amounts, which is edited.", "The job runs again."],
    ...["low: id < 5 -> id < 6", "checks.few: at most 5 rows -> at most 6 rows", "badRows.max: 1 -> 2"],
    ...["owner: finance", "tags: [daily]", "columns.amount.comment: Euros -> Dimes"],
    "2 tables, 2 views and 2 jobs edited",
  ];
  expect(shown.filter((part) => !text.includes(part))).toEqual([]);
});
