import { readdirSync, utimesSync } from "node:fs";
import { onTestFinished, vi } from "vitest";
import { DAY } from "../../../src/core/duration.js";
import { readCommit } from "../../../src/delta/history.js";
import { loadProject } from "../../../src/manifest/load-project.js";
import { planMaintenance } from "../../../src/plan/maintenance/plan-maintenance.js";
import { runParameters } from "../../../src/sql/parameters.js";
import { openEngine, TestTable } from "../../engine/write/tables.js";

export const VECTORS = { "delta.enableDeletionVectors": true };

export const actionsOf = (steps) => steps.map((step) => step.action);

/** Every path below a table's folder that matches. */
export function filesOnDisk(project, name: string, pattern = /^(?!_delta_log).*\.parquet$/) {
  return readdirSync(project.location(name), { recursive: true })
    .filter((path) => pattern.test(path))
    .sort();
}

/** Writes to a project's table as another writer would. */
export async function outsider(project, name: string) {
  return new TestTable(await openEngine({ store: project.store }), project.store, project.location(name));
}

export async function lastCommit(project, name: string) {
  const actions = await readCommit(project.store, project.location(name), await project.version(name));
  const of = (kind: string) => actions.flatMap((action) => action[kind] ?? []);
  return { info: of("commitInfo")[0], adds: of("add"), removes: of("remove"), changeFiles: of("cdc") };
}

/** The steps of a table's maintenance, planned with no engine to be had. */
export async function planWithoutEngine(project, name: string) {
  const loaded = (await loadProject(project.folder, {})).project;
  const snapshot = await project.snapshot(name);
  const context = {
    store: project.store,
    engine: () => Promise.reject(new Error("The engine was started.")),
    runTime: Date.now(),
    parameters: runParameters(Date.now()),
    approvals: [],
    preview: true,
    willApply: false,
  };
  const inputs = {
    project: loaded,
    snapshot,
    state: snapshot,
    filesChange: false,
    earlierSteps: [],
    report() {},
  };
  const manifest = loaded.tables.find((table) => table.name === name);
  return (await planMaintenance(context, manifest, inputs)).map(({ step }) => step);
}

/** A clock that stands still between moves, and that the times of the files in a project's store follow. */
export function controlledClock(project) {
  vi.useFakeTimers({ toFake: ["Date"], now: Date.parse("2031-03-10T12:00:00Z") });
  onTestFinished(() => void vi.useRealTimers());
  for (const [method, position] of Object.entries({ put: 0, putIfAbsent: 0, upload: 1 })) {
    const write = project.store[method].bind(project.store);
    project.store[method] = async (...args) => {
      const outcome = await write(...args);
      if (outcome !== "exists") utimesSync(args[position], new Date(), new Date());
      return outcome;
    };
  }
  return { pass: (days: number) => void vi.setSystemTime(Date.now() + Math.round(days * DAY)) };
}
