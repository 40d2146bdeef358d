import pMap from "p-map";
import { type Diagnostic, hasErrors } from "../../core/diagnostics.js";
import type { ErrorCode } from "../../core/error-codes.js";
import { DeltaformError } from "../../core/errors.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { Project } from "../../manifest/model.js";
import type { PreparedRestore } from "../../operations/restore/prepare-restore.js";
import { prepareRestore } from "../../operations/restore/prepare-restore.js";
import type { Store } from "../../storage/store.js";
import type { ContextOptions, PlanContext } from "../context.js";
import { openContexts } from "../context.js";
import { finishTasks } from "../finish-tasks.js";
import { hazardRaiser } from "../hazards.js";
import { planGenerate } from "../maintenance/plan-generate.js";
import { type ObservedTable, observeTables } from "../observe-table.js";
import type { RollbackStep } from "../plan.js";
import { planOf } from "../plan-id.js";
import type { PreparedPlan, Task } from "../task.js";
import { oneAfterAnother } from "../task.js";
import { type Apply, assertOnlyWriter, commitsOfApply, hasForgotten, lastApplyOn } from "./last-apply.js";
import { restoreEffects } from "./restore-effects.js";

export type RollbackOptions = Pick<
  ContextOptions,
  "store" | "approvals" | "preview" | "memoryLimit" | "signal"
>;

const TABLES_AT_ONCE = 16;

/** Plans the undoing of the last apply, on every declared table that it changed. It writes nothing. */
export async function planRollback(declared: Project, options: RollbackOptions = {}): Promise<PreparedPlan> {
  const {
    planning: context,
    applying,
    project,
    close,
  } = await openContexts(declared, { ...options, willApply: true });
  try {
    const tables = await observeTables(context.store, project.tables.toReversed(), options.signal);
    const diagnostics = tables.flatMap(({ failure }) => failure ?? []);
    // One at a time from the end, so that no table is ever left holding rows that its source has lost.
    const planned = oneAfterAnother(await planTasks(context, tables, diagnostics, options.signal));
    const { tasks, diagnostics: further } = await finishTasks(context, project, tables, planned);
    return { plan: planOf(tasks, [...diagnostics, ...further]), tasks, tables, context: applying, close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function planTasks(
  context: PlanContext,
  observed: readonly ObservedTable[],
  diagnostics: Diagnostic[],
  signal: AbortSignal | undefined,
): Promise<Task[]> {
  // A table that cannot be read may hold the last apply.
  if (hasErrors(diagnostics)) return [];
  const tables = await pMap(
    observed,
    async (table) => ({
      ...table,
      last: table.snapshot && (await lastApplyOn(context.store, table.snapshot)),
    }),
    { concurrency: TABLES_AT_ONCE, signal },
  );
  const [apply] = tables.flatMap(({ last }) => last ?? []).sort((left, right) => right.time - left.time);
  if (!apply) {
    diagnostics.push(warning("nothing-to-undo", "The logs of the declared tables hold no apply."));
    return [];
  }
  const tasks: Task[] = [];
  for (const { manifest, snapshot, last } of tables) {
    signal?.throwIfAborted();
    const task = snapshot && last && (await planTable(context, { manifest, apply }, snapshot, diagnostics));
    if (task) tasks.push(task);
    if (snapshot && !last && (await hasForgotten(context.store, snapshot, apply))) {
      const message = `The log of ${manifest.name} no longer reaches back to ${describe(apply)}. If that changed the table, the change stays.`;
      diagnostics.push(warning("history-expired", message));
    }
  }
  // Also for a table that is rolled back already: a crash may have left its symlink manifests out of date.
  for (const { manifest, snapshot, last } of tables) {
    if (!snapshot || last?.id !== apply.id) continue;
    const filesChange = tasks.some(({ step }) => step.table === manifest.name);
    try {
      const task = await planGenerate({ context, manifest, state: snapshot, filesChange });
      if (task) tasks.push(task);
    } catch (error) {
      if (!(error instanceof DeltaformError)) throw error;
      diagnostics.push({ ...error.toDiagnostic(manifest.at("symlinkManifest")), severity: "warning" });
    }
  }
  if (tasks.length === 0) {
    const fix = "Rollback never reaches further back. For that, apply a job with `mode: restore`.";
    diagnostics.push({
      ...warning("nothing-to-undo", `Nothing is left to undo of ${describe(apply)}.`),
      fix,
    });
  }
  return tasks;
}

async function planTable(
  context: PlanContext,
  work: Task<"rollback">["work"],
  snapshot: Snapshot,
  diagnostics: Diagnostic[],
): Promise<Task | undefined> {
  const { manifest, apply } = work;
  const commits = await commitsOfApply(context.store, snapshot, apply);
  if (!commits || commits.isRolledBack) return undefined;
  const { firstVersion, lastVersion, jobs } = commits;
  if (firstVersion === 0) {
    const message = `The apply created ${manifest.name}. A rollback never deletes a table, so it stays as it was created.`;
    diagnostics.push({
      ...warning("table-stays", message),
      fix: `To delete it, run deltaform destroy ${manifest.name}.`,
    });
    if (lastVersion === 0) return undefined;
  }
  const toVersion = Math.max(0, firstVersion - 1);
  const heading = {
    table: manifest.name,
    action: "rollback",
    reason: `undoes ${describe(apply)}`,
    toVersion,
    jobs,
  } as const;
  let step: RollbackStep;
  try {
    const raise = hazardRaiser(manifest.name, [], context.approvals);
    step = {
      ...heading,
      ...(await restoreEffects(
        context,
        await prepareRollback(context.store, work, snapshot, toVersion),
        raise,
      )),
    };
  } catch (error) {
    if (!(error instanceof DeltaformError)) throw error;
    diagnostics.push(error.toDiagnostic(manifest.at("name")));
    step = { ...heading, changes: [], rows: null, hazards: [], blocked: true };
  }
  return { kind: "rollback", step, work, idInputs: { apply: apply.id, toVersion } };
}

export async function prepareRollback(
  store: Store,
  { manifest, apply }: Task<"rollback">["work"],
  snapshot: Snapshot,
  version: number,
): Promise<PreparedRestore> {
  await assertOnlyWriter(store, manifest.name, snapshot, apply, version);
  return prepareRestore(store, snapshot, { version }, { keepRestores: false });
}

function describe({ time }: Apply): string {
  return `the apply of ${new Date(time).toJSON()}`;
}

function warning(code: ErrorCode, message: string): Diagnostic {
  return { severity: "warning", code, message };
}
