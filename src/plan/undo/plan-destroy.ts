import { formatBytes, totalSize } from "../../core/bytes.js";
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { plural } from "../../core/text.js";
import { realLocation } from "../../manifest/locations.js";
import type { Project, TableManifest } from "../../manifest/model.js";
import type { Destruction } from "../../operations/destroy/prepare-destroy.js";
import { prepareDestruction } from "../../operations/destroy/prepare-destroy.js";
import { storedLocations } from "../../operations/restore/files-present.js";
import { isSamePlace } from "../../project/resolve-names.js";
import { pathBelow } from "../../storage/location.js";
import type { Store } from "../../storage/store.js";
import type { Contexts } from "../context.js";
import { contextsFor, openContexts } from "../context.js";
import { observeTable } from "../observe-table.js";
import type { DestroyStep } from "../plan.js";
import { planOf } from "../plan-id.js";
import { unregisterTask } from "../plan-names.js";
import type { PreparedPlan, Task } from "../task.js";
import { oneAfterAnother } from "../task.js";

interface PlannedDestroy {
  readonly tasks: readonly Task[];
  readonly diagnostics: readonly Diagnostic[];
}

/** Plans the deletion of the table at `location`. `declared` are the tables that may share its files. */
export async function planDestroy(
  store: Store,
  location: string,
  declared: readonly TableManifest[],
): Promise<PreparedPlan> {
  const contexts = contextsFor(store, { willApply: true });
  return preparedPlan(await planDeletion(contexts.planning.store, location, declared), contexts);
}

/** As `planDestroy`, and a declared table also loses its name in the project's catalog. */
export async function planDestroyIn(
  declared: Project,
  location: string,
  signal?: AbortSignal,
): Promise<PreparedPlan> {
  const { project, names, ...contexts } = await openContexts(declared, { willApply: true, signal });
  try {
    const planned = await planDeletion(contexts.planning.store, location, project.tables);
    const own = project.tables.find((table) => isSamePlace(table.location, location));
    const entry = own?.catalog && names?.entryOf(own.catalog.name);
    if (!names || !own || !entry || planned.tasks.length === 0) return preparedPlan(planned, contexts);
    if (own.refusal) throw own.refusal;
    if (entry.isManaged)
      throw new DeltaformError(
        "managed-table",
        `${entry.name} is a managed table, whose files are its catalog's.`,
        { fix: "Drop it in the catalog." },
      );
    // The name goes first: Spark cannot describe one whose table is gone.
    const tasks = [unregisterTask(names.catalog, own.name, entry, location), ...planned.tasks];
    return preparedPlan({ ...planned, tasks }, contexts);
  } catch (error) {
    await contexts.close();
    throw error;
  }
}

function preparedPlan({ tasks, diagnostics }: PlannedDestroy, { applying, close }: Contexts): PreparedPlan {
  return {
    plan: planOf(tasks, diagnostics),
    tasks: oneAfterAnother(tasks),
    tables: [],
    context: applying,
    close,
  };
}

async function planDeletion(
  store: Store,
  location: string,
  declared: readonly TableManifest[],
): Promise<PlannedDestroy> {
  const own = declared.find((table) => isSamePlace(table.location, location));
  const others = declared.filter((table) => table !== own);
  const destruction = await prepareDestruction(store, location);
  if (!destruction) {
    const message = `There is no Delta table at ${location}.`;
    return { tasks: [], diagnostics: [{ severity: "warning", code: "table-not-found", message }] };
  }
  const name = own?.name ?? location;
  const errors = await findDependentClones(store, name, destruction, others);
  const task: Task = {
    kind: "destroy",
    step: { ...stepOf(name, destruction), ...(errors.length > 0 && { blocked: true }) },
    work: { destruction, others },
    idInputs: { table: destruction.tableId, version: destruction.version },
  };
  return { tasks: [task], diagnostics: [...errors, ...(own ? [stillDeclared(own)] : [])] };
}

function stepOf(
  table: string,
  { location, data, bookkeeping, log, others, isLocked }: Destruction,
): DestroyStep {
  const deleted = [...data, ...bookkeeping, ...log];
  const bytes = totalSize(deleted);
  const message = `Deletes the table and all its history: ${plural(deleted.length, "file")} (${formatBytes(bytes)}). This cannot be undone.`;
  return {
    table,
    action: "destroy",
    ...(isLocked && { reason: "finishes a destroy that was cut short" }),
    location,
    files: deleted.map(({ path }) => path),
    bytes,
    kept: others.map(({ path }) => path),
    hazards: [{ code: "deletes-files", message, allowed: true }],
  };
}

/** Reads the logs and not the manifests, because a clone still uses the files after its `from` is removed. */
export async function findDependentClones(
  store: Store,
  name: string,
  { location, data, isLocked }: Destruction,
  tables: readonly TableManifest[],
): Promise<Diagnostic[]> {
  if (isLocked) return [];
  const deleted = new Set(data.map(({ path }) => path));
  const folder = realLocation(location);
  const errors: Diagnostic[] = [];
  for (const manifest of tables) {
    const { snapshot, failure } = await observeTable(store, manifest);
    if (failure && manifest.from?.kind === "clone" && manifest.from.shallow) errors.push(failure);
    if (!snapshot) continue;
    const needed = [...storedLocations(snapshot.location, await snapshot.files())]
      .filter((file) => pathBelow(snapshot.location, file) === undefined)
      .filter((file) =>
        deleted.has(pathBelow(location, file) ?? pathBelow(folder, realLocation(file)) ?? ""),
      );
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
