import { expect } from "vitest";
import { readCommit } from "../../../src/delta/history.js";
import { openDuckDbEngine } from "../../../src/engine/duckdb/duckdb-engine.js";
import { localProject, table } from "../../support/project.js";

export const ALLOW_ALL = [
  "rewrites-data",
  "upgrades-protocol",
  "shortens-retention",
  "truncates-history",
].map((code) => ({ code }));

export const MAPPED = { "delta.columnMapping.mode": "name" };

/** `column("id", "long", { nullable: false })`. */
export const column = (name: string, type: string, keys: object = {}) => ({ name, type, ...keys });

/** Appends to `t` behind the manifests' back, as another writer would. */
export async function insert(project, rows: object[]) {
  await change(project, async (engine, target) => ({
    kind: "write",
    source: await engine.open({ input: { kind: "rows", rows }, types: target.schema }),
    replace: { kind: "nothing" },
    extraColumns: "error",
    missingColumns: "fill",
  }));
}

export const deleteWhere = (project, where: string) => change(project, () => ({ kind: "delete", where }));

async function change(project, operationOn) {
  const engine = await openDuckDbEngine({ store: project.store, parameters: {} });
  try {
    const snapshot = await project.snapshot("t");
    const prepared = await engine.prepare({ ...(await operationOn(engine, snapshot)), target: snapshot });
    await prepared.commit({ snapshot });
  } finally {
    await engine.close();
  }
}

/** A project whose table `t` has these keys and rows. */
export async function seeded(keys: object, rows: object[]) {
  const project = localProject().declare(table("t", keys));
  await project.settle({ approvals: ALLOW_ALL });
  if (rows.length > 0) await insert(project, rows);
  return project;
}

/** Declares `t` anew, and applies with every hazard allowed. Returns its one step. */
export async function evolve(project, keys: object) {
  const steps = await project.declare(table("t", keys)).settle({ approvals: ALLOW_ALL });
  expect(steps).toHaveLength(1);
  return steps[0];
}

export const hazardCodes = (step) => [...new Set(step.hazards.map(({ code }) => code))].sort();

export async function lastOperation(project, back = 0) {
  const actions = await readCommit(project.store, project.location("t"), (await project.version("t")) - back);
  return actions.find((action) => action.commitInfo).commitInfo.operation;
}
