import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { plural } from "../../core/text.js";
import type { TableState } from "../../delta/table-state.js";
import { quoteName } from "../../delta/types.js";
import type { ColumnManifest, JobManifest, TableManifest } from "../../manifest/model.js";
import type { JobAction } from "../../operations/job-action.js";
import { type PreparedAction, prepareAction } from "../../operations/rows/prepare-action.js";
import { sparkString } from "../../sql/spark-text.js";
import { describeChanges } from "../definition/describe-changes.js";
import { type Hazard, hazardRaiser, type RaiseHazard } from "../hazards.js";
import type { JobStep } from "../plan.js";
import type { PlanContext } from "../task.js";
import type { Run } from "./decide-run.js";
import { brokenGuards, rowHazards, unknownRowHazards } from "./guards.js";

export interface JobSetting {
  readonly context: PlanContext;
  readonly job: JobManifest;
  readonly table: TableManifest;
}

export interface Preview {
  readonly step: JobStep;
  readonly diagnostics: readonly Diagnostic[];
  /** The counted work, ready to commit; absent when no rows move or none were counted. */
  readonly prepared?: PreparedAction;
}

/** The step of a run whose rows are not counted now. */
export function uncounted(setting: JobSetting, run: Pick<Run, "reason" | "batch">): Preview {
  const hazards = unknownRowHazards(actionOf(setting.job, run), raiserOf(setting));
  return { step: stepOf(setting, run, null, hazards), diagnostics: run.batch?.warnings ?? [] };
}

/** Counts a run's rows against `target`, and checks its guards and hazards. */
export async function previewRun(
  setting: JobSetting,
  run: Run,
  target: TableState,
  options: { readonly willCommit: boolean; readonly sample?: number; readonly batchIndex?: number },
): Promise<Preview> {
  const { context, job, table } = setting;
  if (!run.movesRows) {
    return { step: stepOf(setting, run, { inserted: 0, updated: 0, deleted: 0 }, []), diagnostics: [] };
  }
  const prepared = await prepareAction(await context.engine(), {
    action: actionOf(job, run),
    target,
    source: run.batch?.source,
    parameters: context.parameters,
    settings: table.write,
    batchIndex: options.batchIndex,
    sideFiles: run.record.sideFiles,
    retired: [...table.dropColumns, ...renamedPaths(table.columns)],
    willCommit: options.willCommit,
  });
  const { operation } = prepared;
  const raise = raiserOf(setting);
  const changes = describeChanges(target, prepared.target);
  const hazards = [...definitionHazards(changes, raise), ...(await rowHazards(job, prepared, raise))];
  const errors = await brokenGuards(job, prepared);
  const step: JobStep = {
    ...stepOf(setting, run, operation.rows, hazards),
    ...(changes.length > 0 && { changes }),
    ...(options.sample ? { sample: await operation.sample(options.sample) } : {}),
    ...(errors.length > 0 && { blocked: true }),
  };
  return { step, diagnostics: [...errors, ...(run.batch?.warnings ?? [])], prepared };
}

/** Modes `error` and `ignore` load only a table that has no rows: one refuses any other, and one skips it. */
export async function skipsTarget({ context, job }: JobSetting, target: TableState): Promise<boolean> {
  const { mode } = job.action;
  if ((mode !== "error" && mode !== "ignore") || (await target.files()).length === 0) return false;
  const table = await (await context.engine()).open({ input: { kind: "table", table: target } });
  const rows = await table.count().finally(() => table.close());
  if (rows === 0 || mode === "ignore") return rows > 0;
  throw new DeltaformError(
    "table-not-empty",
    `Job "${job.name}" loads only an empty table, and "${job.target}" has ${plural(rows, "row")}.`,
    { fix: "Use mode append, overwrite or merge to change its rows, or mode ignore to leave them." },
  );
}

function stepOf(
  { job }: JobSetting,
  run: Pick<Run, "reason" | "batch">,
  rows: JobStep["rows"],
  hazards: readonly Hazard[],
): JobStep {
  return {
    table: job.target,
    job: job.name,
    action: job.action.mode,
    reason: run.reason,
    ...(run.batch && { source: run.batch.summary }),
    rows,
    hazards,
    ...(hazards.some((hazard) => !hazard.allowed) && { blocked: true }),
  };
}

function raiserOf({ context, job }: JobSetting): RaiseHazard {
  return hazardRaiser(job.target, job.allow, context.approvals);
}

/** `changedFiles: replace` turns an append into an overwrite of the rows of the files that it reads. */
function actionOf({ action, source }: JobManifest, { batch }: Pick<Run, "batch">): JobAction {
  const column = source?.metadata?.file;
  if (!batch?.replacesFiles || column === undefined || action.mode !== "append") return action;
  const paths = new Set([...batch.replacesFiles, ...batch.files.map((file) => file.path)]);
  const replaceWhere = `${quoteName(column)} IN (${[...paths].map(sparkString).join(", ")})`;
  return { ...action, mode: "overwrite", replaceWhere };
}

function definitionHazards(changes: NonNullable<JobStep["changes"]>, raise: RaiseHazard): Hazard[] {
  return changes.flatMap((change) => {
    if (change.kind === "dropColumn") return [raise("drops-column", `Drops the column ${change.column}.`)];
    if (change.kind !== "addFeature") return [];
    const message = `The new columns need the table feature ${change.name}, which shuts out engines that lack it.`;
    return [raise("upgrades-protocol", message)];
  });
}

function renamedPaths(columns: readonly ColumnManifest[] = [], parent: readonly string[] = []): string[][] {
  return columns.flatMap((column) => [
    ...(column.renamedFrom === undefined ? [] : [[...parent, column.renamedFrom]]),
    ...renamedPaths(column.fields, [...parent, column.name]),
  ]);
}
