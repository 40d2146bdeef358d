// How plans and reports show checks, changed columns, bad rows and steps that were not rehearsed.
import picocolors from "picocolors";
import { expect, test } from "vitest";
import { renderPlanMarkdown } from "../../src/cli/render/markdown/plan.js";
import { renderReportMarkdown } from "../../src/cli/render/markdown/report.js";
import { renderPlan } from "../../src/cli/render/plan.js";
import { renderAppliedStep, renderOutcome } from "../../src/cli/render/report.js";

const plain = picocolors.createColors(false);
const planOf = (steps: object[], checks?: object[]) => ({
  ...{ formatVersion: 1, id: "0".repeat(20), applyId: "1", checks, diagnostics: [] },
  steps: steps.map((step) => ({ table: "orders", hazards: [], status: "applied", ...step })),
});
const check = (name: string, failures: number | null, passed: boolean | null, keys: object = {}) => ({
  ...{ table: "orders", name, severity: "error", failures, passed, rule: "id is unique" },
  ...keys,
});
const merge = {
  ...{ action: "merge", job: "load", rows: { inserted: 1, updated: 1500, deleted: 0 } },
  ...{ columnsChanged: { note: 2, same: 0, amount: 1204 }, quarantined: 3 },
};

test.each([
  ["a plan", (plan) => renderPlan(plan, plain), "known after apply"],
  ["a plan's comment", renderPlanMarkdown, "known after apply"],
  ["a report", (report) => renderOutcome(report, plain), "not run"],
  ["a report's comment", renderReportMarkdown, "not run"],
])("%s names the worst checks first, and only counts those without a failure", (_, render, unknown) => {
  const checks = [
    check("clean", 0, true),
    check("lenient", 2, true),
    check("broken", null, false),
    check("pending", null, null),
    check("soft", 5, false, { severity: "warn" }),
    check("hard", 1234, false, { sample: [{ id: 77 }] }),
  ];
  const text = render(planOf([merge], checks));
  expect(text.match(/clean|lenient|pending|soft|hard/g).slice(0, 4)).toEqual([
    "hard",
    "soft",
    "pending",
    "lenient",
  ]);
  expect(text).not.toContain("clean");
  expect(text).toMatch(/hard.*1,234/);
  expect(text).toContain("id: 77");
  expect(text).toContain(`Checks: 1 failed, 1 could not run, 1 warned, 1 ${unknown}, 2 passed`);
  expect(render(planOf([merge]))).not.toContain("Checks");
});

test("changed columns and bad rows are shown with their step, and in the totals", () => {
  const plan = planOf([merge]);
  expect(renderPlan(plan, plain)).toMatch(
    /1,500 rows {2}# changes amount in 1,204, note in 2\n.*quarantine {2}3 bad rows/,
  );
  expect(renderPlan(plan, plain)).toContain("0 to delete, 3 to quarantine.");
  expect(renderPlanMarkdown(plan)).toContain("merge `load` (changes `amount`, `note`; **3 quarantined**)");
  expect(renderAppliedStep(plan.steps[0], plain)).toContain("0 deleted, 3 quarantined");
  expect(renderReportMarkdown(plan)).toContain("0 deleted, 3 quarantined.");
});

test("a step that was not rehearsed says why", () => {
  const plan = planOf([{ action: "sync", job: "load", rows: null, notRehearsed: "it runs on Spark" }]);
  expect(renderPlan(plan, plain)).toContain("(known after apply)  # it runs on Spark");
  expect(renderPlanMarkdown(plan)).toContain("(known after apply: it runs on Spark) | ? | ? | ? |");
});

test("maintenance that turns out to have nothing to do is not counted as work", () => {
  const plan = planOf([
    merge,
    { action: "optimize", rewrites: { files: 0, bytes: 0, deletionVectors: 0, into: 0 } },
    { action: "generate", manifests: { written: 0, deleted: 0 } },
    { action: "vacuum", files: [], bytes: 0, logFiles: 0, recordFiles: 0 },
  ]);
  expect(renderPlan(plan, plain)).toContain(
    "    optimize (nothing to do)\n    generate (nothing to do)\n    vacuum (nothing to do)\n\nPlan: 1 job to run.",
  );
  expect(renderPlanMarkdown(plan)).toContain("| optimize (nothing to do) |");
});
