import { formatBytes, totalSize } from "../../core/bytes.js";
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { plural } from "../../core/text.js";
import type { CommitInfo } from "../../delta/actions.js";
import { realLocation } from "../../manifest/locations.js";
import type { Project, TableManifest } from "../../manifest/model.js";
import {
  type Destruction,
  destroyTable,
  prepareDestruction,
} from "../../operations/destroy/destroy-table.js";
import { storedLocations } from "../../operations/restore/files-present.js";
import { isSamePlace, resolveNames } from "../../project/resolve-names.js";
import { pathBelow } from "../../storage/location.js";
import type { Store } from "../../storage/store.js";
import type { PreparedPlan } from "../create-plan.js";
import { refuseBlocked } from "../hazards.js";
import { observeTable } from "../observe-table.js";
import type { DestroyStep } from "../plan.js";
import { planId } from "../plan-id.js";
import { unregisterTask } from "../plan-names.js";
import type { Task, TaskResult } from "../task.js";

/** As `planDestroy`, and a declared table also loses its name in the project's catalog. */
export async function planDestroyIn(
  declared: Project,
  location: string,
  signal?: AbortSignal,
): Promise<PreparedPlan> {
  const { project, store, names, close } = await resolveNames(declared, { willApply: true, signal });
  try {
    const prepared = await planDestroy(store, location, project.tables);
    const own = project.tables.find((table) => isSamePlace(table.location, location));
    const entry = own?.catalog && names?.entryOf(own.catalog.name);
    const [destruction] = prepared.tasks;
    if (!names || !own || !entry || !destruction) return { ...prepared, close };
    if (own.refusal) throw own.refusal;
    if (entry.isManaged)
      throw new DeltaformError(
        "managed-table",
        `${entry.name} is a managed table, whose files are its catalog's.`,
        { fix: "Drop it in the catalog." },
      );
    // The name goes first: Spark cannot describe one whose table is gone.
    const unnaming = { task: unregisterTask(names.catalog, own.name, entry, location), after: [] };
    const tasks = [unnaming, { ...destruction, after: [unnaming] }];
    return {
      ...prepared,
      tasks,
      close,
      plan: { ...prepared.plan, id: planId(tasks), steps: tasks.map(({ task }) => task.step) },
    };
  } catch (error) {
    await close();
    throw error;
  }
}

/** Plans the deletion of the table at `location`. `declared` are the tables that may share its files. */
export async function planDestroy(
  store: Store,
  location: string,
  declared: readonly TableManifest[],
): Promise<PreparedPlan> {
  const own = declared.find((table) => isSamePlace(table.location, location));
  const others = declared.filter((table) => table !== own);
  const destruction = await prepareDestruction(store, location);
  if (!destruction) {
    return planOf(
      [],
      [{ severity: "warning", code: "table-not-found", message: `There is no Delta table at ${location}.` }],
    );
  }
  const name = own?.name ?? location;
  const errors = await findDependentClones(store, name, destruction, others);
  const step: DestroyStep = { ...stepOf(name, destruction), ...(errors.length > 0 && { blocked: true }) };
  const run = async (commitInfo: CommitInfo): Promise<TaskResult> => {
    // Cloning leaves no trace in the source, and may have happened while we waited for an answer.
    refuseBlocked(step, await findDependentClones(store, name, destruction, others));
    await destroyTable(store, destruction, commitInfo);
    return { step };
  };
  const task = { step, pins: { table: destruction.tableId, version: destruction.version }, run };
  return planOf([task], [...errors, ...(own ? [stillDeclared(own)] : [])]);
}

function planOf(steps: readonly Task[], diagnostics: readonly Diagnostic[]): PreparedPlan {
  const tasks = steps.map((task) => ({ task, after: [] }));
  const plan = {
    formatVersion: 1,
    id: planId(tasks),
    steps: steps.map(({ step }) => step),
    diagnostics,
  } as const;
  return { plan, tasks, repairPins: async () => {}, close: async () => {} };
}

function stepOf(
  table: string,
  { location, data, bookkeeping, log, others, isFenced }: Destruction,
): DestroyStep {
  const doomed = [...data, ...bookkeeping, ...log];
  const bytes = totalSize(doomed);
  const message = `Deletes the table and all its history: ${plural(doomed.length, "file")} (${formatBytes(bytes)}). This cannot be undone.`;
  return {
    table,
    action: "destroy",
    ...(isFenced && { reason: "finishes a destroy that was cut short" }),
    location,
    files: doomed.map(({ path }) => path),
    bytes,
    kept: others.map(({ path }) => path),
    hazards: [{ code: "deletes-files", message, allowed: true }],
  };
}

/** The logs are asked and not the manifests: a clone needs the files no less once its `from` is removed. */
async function findDependentClones(
  store: Store,
  name: string,
  { location, data, isFenced }: Destruction,
  tables: readonly TableManifest[],
): Promise<Diagnostic[]> {
  if (isFenced) return [];
  const doomed = new Set(data.map(({ path }) => path));
  const folder = realLocation(location);
  const errors: Diagnostic[] = [];
  for (const manifest of tables) {
    const { snapshot, failure } = await observeTable(store, manifest);
    if (failure && manifest.from?.kind === "clone" && manifest.from.shallow) errors.push(failure);
    if (!snapshot) continue;
    const needed = [...storedLocations(snapshot.location, await snapshot.files())]
      .filter((file) => pathBelow(snapshot.location, file) === undefined)
      .filter((file) => doomed.has(pathBelow(location, file) ?? pathBelow(folder, realLocation(file)) ?? ""));
    if (needed.length === 0) continue;
    const error = new DeltaformError(
      "clone-needs-files",
      `${manifest.name} is a shallow clone that still reads ${plural(needed.length, "file")} of ${name}.`,
      { fix: `Destroy ${manifest.name} first. To keep its rows, make a deep clone of it before that.` },
    );
    errors.push(error.toDiagnostic(manifest.at("from")));
  }
  return errors;
}

function stillDeclared({ name, at }: TableManifest): Diagnostic {
  const message = `${name} is still declared, so the next apply will make it anew.`;
  return {
    severity: "warning",
    code: "still-declared",
    message,
    fix: "Remove its manifest and jobs afterwards.",
    ...at("name"),
  };
}
