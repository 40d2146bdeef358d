// The rehearsal against its plainest model: a copy of the lake, on which the same steps run one by one with no preview.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DeltaTable } from "../../../src/index.js";
import { columns, errorsOf, job, localProject, table } from "../../support/project.js";
import { sweepSize } from "../../support/sweep.js";
import { csvOf, manifestsOf, NOW, pipelines } from "./random-pipelines.js";

function bytesOf({ folder }) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  return new Map(
    files.map(({ parentPath, name }) => [
      join(parentPath, name),
      readFileSync(join(parentPath, name), "base64"),
    ]),
  );
}

/** The sizes of files, and so the number that a compaction writes, vary a little with the order of their rows. */
function countsOf({ steps }) {
  return steps.map((step) => ({
    step: `${step.action} ${step.table} ${step.job ?? ""}`,
    rows: step.rows,
    columnsChanged: step.columnsChanged,
    compacts: step.action === "optimize" ? (step.rewrites?.files ?? 0) : undefined,
    vacuums:
      step.action === "vacuum" && step.status !== "unchanged"
        ? step.files.length - step.logFiles - step.recordFiles
        : 0,
  }));
}

test("a plan's counts are the apply's, a plan that passes applies whole, and a blocked one changes no byte", async () => {
  const seen = { passed: 0, blocked: 0 };
  const property = fc.asyncProperty(pipelines, async (pipeline) => {
    const project = localProject();
    for (const [round, input] of pipeline.input.entries()) {
      const manifests = manifestsOf(pipeline, round);
      project.declare(...manifests).write({ [`in/${round}.csv`]: csvOf(input) });
      const options = { asOf: NOW + round * 1000, approvals: [{ code: "empties-table" }] };
      const model = project.copy();
      const before = bytesOf(project);
      const plan = await project.plan(options);
      expect(plan.id, JSON.stringify(plan.diagnostics)).not.toBeNull();
      expect(bytesOf(project)).toEqual(before);

      const report = await project.apply(options);
      const stepByStep = await model.apply({ ...options, preview: false });
      expect(
        { report: report.ok, model: stepByStep.ok },
        JSON.stringify([errorsOf(report), errorsOf(stepByStep)]),
      ).toEqual({ report: plan.ok, model: plan.ok });
      seen[plan.ok ? "passed" : "blocked"]++;
      if (!plan.ok) return void expect(bytesOf(project)).toEqual(before);

      expect(
        plan.steps.filter((step) => step.notRehearsed || step.rows === null || step.rewrites === null),
      ).toEqual([]);
      expect(countsOf(report)).toEqual(countsOf(plan));
      const rowCounts = ({ steps }) =>
        steps.filter((step) => step.job).map(({ job, rows }) => ({ job, rows }));
      // With no counts, the model also lists the readers of a job that changes nothing. They must find nothing to do.
      const isNeeded = (step) =>
        step.status !== "unchanged" || plan.steps.some(({ job }) => job === step.job);
      expect(rowCounts({ steps: stepByStep.steps.filter(isNeeded) })).toEqual(rowCounts(plan));
      for (const { kind, name } of manifests)
        if (kind === "Table") expect(await project.rows(name), name).toEqual(await model.rows(name));
    }
  });
  await fc.assert(property, { seed: 16, numRuns: sweepSize({ slice: 20, full: 200 }), endOnFailure: true });
  expect(seen.passed).toBeGreaterThan(seen.blocked);
  expect(seen.blocked).toBeGreaterThan(0);
});

test("with other writers' commits between the steps, no row is lost or doubled", async () => {
  const branch = fc.record({
    from: fc.nat(5),
    mode: fc.constantFrom("append", "merge"),
    optimizes: fc.boolean(),
  });
  const intrusion = fc.record({ beforeCommit: fc.nat(8), table: fc.nat(5) });
  const scenario = fc.tuple(
    fc.array(branch, { minLength: 2, maxLength: 5 }),
    fc.array(intrusion, { minLength: 1, maxLength: 4 }),
  );
  const property = fc.asyncProperty(scenario, async ([branches, intrusions]) => {
    const parents = [undefined, ...branches.map(({ from }, index) => from % (index + 1))];
    const shape = { columns: columns({ id: "long" }) };
    const project = localProject()
      .declare(
        table("t0", shape),
        job("j0", { target: "t0", mode: "append", source: { path: "in" } }),
        ...branches.flatMap(({ mode, optimizes }, index) => [
          table(`t${index + 1}`, { ...shape, ...(optimizes && { optimize: {} }) }),
          job(`j${index + 1}`, {
            target: `t${index + 1}`,
            mode,
            ...(mode === "merge" && { merge: { keys: ["id"] } }),
            incremental: true,
            source: { table: `t${parents[index + 1]}` },
          }),
        ]),
      )
      .write({ "in/1.csv": "id\n1\n" });
    await project.settle();

    const added = parents.map(() => []);
    let commits = 0;
    const store = Object.create(null);
    for (const method of ["read", "stat", "list", "put", "delete", "upload", "download"])
      store[method] = (...args) => project.store[method](...args);
    store.putIfAbsent = async (location, body) => {
      const number = commits++;
      for (const [index, intruder] of intrusions.entries()) {
        if (intruder.beforeCommit !== number) continue;
        const target = intruder.table % parents.length;
        await DeltaTable.write(project.location(`t${target}`), [{ id: BigInt(100 + index) }]);
        added[target].push(100 + index);
      }
      return project.store.putIfAbsent(location, body);
    };
    expect(errorsOf(await project.write({ "in/2.csv": "id\n2\n3\n" }).apply({ store }))).toEqual([]);
    await project.settle();

    const expected = (index) => [...(index === 0 ? [1, 2, 3] : expected(parents[index])), ...added[index]];
    for (const index of parents.keys())
      expect((await project.rows(`t${index}`)).map(({ id }) => id)).toEqual(
        expected(index).sort((a, b) => a - b),
      );
  });
  await fc.assert(property, { seed: 16, numRuns: sweepSize({ slice: 12, full: 100 }), endOnFailure: true });
});
