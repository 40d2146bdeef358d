import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { commit } from "../../../src/delta/commit/commit.js";
import { readCommit } from "../../../src/delta/history.js";
import { loadProject } from "../../../src/manifest/load-project.js";
import { planDestroy } from "../../../src/plan/undo/plan-destroy.js";
import { planRollback } from "../../../src/plan/undo/plan-rollback.js";
import { columns, errorsOf, job, localProject, table } from "../../support/project.js";

export const VECTORS = { "delta.enableDeletionVectors": "true" };

export const ids = (name, keys = {}) => table(name, { columns: columns({ id: "long" }), ...keys });
export const load = (target, keys = {}) =>
  job(`load-${target}`, { target, mode: "append", source: { path: "in/*.csv" }, ...keys });
export const restore = (target, to, keys = {}) =>
  job("undo", { target, mode: "restore", restore: to, ...keys });
export const csv = (...values) => `id\n${values.join("\n")}\n`;
export const codesOf = (result) => errorsOf(result).map(({ code }) => code);
export const actionsOf = (steps) => steps.map((step) => `${step.action} ${step.table}`);

export async function idsIn(project, name, version?) {
  return (await project.rows(name, version)).map(({ id }) => id);
}

/** Table `t`: created at version 0, ids 1 and 2 loaded at version 1, and id 3 at version 2. */
export async function twoLoads(keys = {}) {
  const project = localProject().declare(ids("t", keys), load("t"));
  await project.write({ "in/a.csv": csv(1, 2) }).settle();
  await project.write({ "in/b.csv": csv(3) }).settle();
  return project;
}

export async function prepareRollback(project, options = {}) {
  return planRollback((await loadProject(project.folder)).project, { store: project.store, ...options });
}

export async function rollback(project, options = {}) {
  return project.finish(await prepareRollback(project, options));
}

export async function prepareDestroy(project, name, store = project.store) {
  return planDestroy(
    store,
    project.location(name),
    (await loadProject(project.folder)).project?.tables ?? [],
  );
}

export async function destroy(project, name, store = project.store) {
  return project.finish(await prepareDestroy(project, name, store));
}

/** A commit as another engine would make it. By default it deletes the table's first file. */
export async function foreignCommit(project, name, operation = "DELETE", actions?) {
  const snapshot = await project.snapshot(name);
  const [{ path, deletionVector }] = await snapshot.files();
  await commit(project.store, {
    location: snapshot.location,
    snapshot,
    actions: actions ?? [
      { remove: { path, deletionVector, dataChange: true, deletionTimestamp: Date.now() } },
    ],
    operation: { name: operation },
  });
}

export async function commitOf(project, name, version) {
  const actions = await readCommit(project.store, project.location(name), version);
  const all = (kind) => actions.flatMap((action) => action[kind] ?? []);
  return { info: all("commitInfo")[0], adds: all("add"), removes: all("remove"), protocols: all("protocol") };
}

export function filesIn(folder) {
  return readdirSync(folder, { recursive: true })
    .filter((path) => statSync(join(folder, path)).isFile())
    .sort();
}
