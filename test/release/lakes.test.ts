// Today's library on the lakes that the release wrote. lakes.mjs describes them.
import { statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { apply, applySavedPlan, loadProject, plan } from "../../src/index.js";
import { FIXTURES, listFiles, readFixture } from "./fixtures.mjs";
import { NEXT_TIME, noonOf } from "./lakes.mjs";
import { expectAsReleased, lakes, openLake, readLake } from "./support.js";

const fileTimes = (folder) => listFiles(folder).map((path) => [path, statSync(join(folder, path)).mtimeMs]);

describe.each(lakes)("the release's lake $name", ({ name, history, next, rows, isBehind, dependsOnTime }) => {
  async function expectSettled(project) {
    expect(await readLake(project)).toEqual(rows);
    expect((await plan(project, { asOf: NEXT_TIME })).steps).toEqual([]);
  }

  if (!isBehind) {
    test("has nothing to do, and an apply writes nothing", async () => {
      const folder = openLake(name);
      const before = fileTimes(folder);
      const project = await loadProject(folder);
      const options = dependsOnTime ? { asOf: noonOf(history.at(-1).day) } : {};
      const { steps, diagnostics } = await plan(project, options);
      expect(steps).toEqual([]);
      expect(diagnostics.filter(({ severity }) => severity === "error")).toEqual([]);
      expect((await apply(project, options)).steps).toEqual([]);
      expect(fileTimes(folder)).toEqual(before);
    });
  }

  test("gets the release's plan for new work, and does it once under the release's id", async () => {
    const folder = openLake(name, next);
    const project = await loadProject(folder);
    const released = readFixture(`${name}/plan.json`, folder);
    const approve = vi.fn(() => true);
    const report = await apply(project, { asOf: NEXT_TIME, expectPlan: released.id, approve });
    const [shown] = approve.mock.calls[0];
    // What the release left until after apply is now rehearsed, and must be what the apply then did.
    const steps = released.steps.map((step, index) => {
      const unknown = Object.keys(step).filter(
        (key) => step[key] === null && key !== "oldestReadableVersion",
      );
      const figures = Object.fromEntries(unknown.map((key) => [key, report.steps[index][key]]));
      const hazards = step.hazards.filter(
        ({ code }) => code !== "deletes-rows" || figures.rows?.deleted !== 0,
      );
      return { ...step, ...figures, hazards };
    });
    // The id now also covers the deletions that only the rehearsal counts.
    const coversMore = released.steps.some(({ rows, hazards }) => rows === null && hazards.length > 0);
    expectAsReleased(shown, { ...released, steps, ...(coversMore && { id: report.id }) });
    await expectSettled(project);
  });

  test("takes the release's saved plan, once", async () => {
    const folder = openLake(name, next);
    const file = join(FIXTURES, name, "saved-plan.json");
    const options = { project: folder, expectPlan: readFixture(`${name}/plan.json`).id };
    await applySavedPlan(file, options);
    await expect(applySavedPlan(file, options)).rejects.toMatchObject({ code: "already-applied" });
    await expectSettled(await loadProject(folder));
  });
});

test("the recorded plans hold every kind of step that needs no catalog", () => {
  const files = listFiles(FIXTURES).filter((path) => /\/(plan|rollback|destroy)\.json$/.test(path));
  const actions = files.flatMap((path) => readFixture(path).steps.map(({ action }) => action));
  expect(new Set(actions)).toEqual(
    new Set([
      ...["create", "alter", "rewrite", "clone", "convert", "rollback", "destroy"],
      ...["append", "overwrite", "error", "ignore", "merge", "sync", "scd2", "scd3"],
      ...["update", "delete", "restore", "expire", "optimize", "vacuum", "generate"],
    ]),
  );
});
