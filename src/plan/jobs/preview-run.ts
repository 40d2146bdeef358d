// Works out what one run of a job does to its table. Planning and applying both go through here.

import { totalSize } from "../../core/bytes.js";
import { type Diagnostic, hasErrors } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { plural } from "../../core/text.js";
import { totalLiveRows } from "../../delta/files/statistics.js";
import { projectState, type TableState } from "../../delta/table-state.js";
import { quoteName } from "../../delta/types.js";
import type { JobManifest, TableManifest } from "../../manifest/model.js";
import { retiredPaths } from "../../manifest/table/retired-paths.js";
import type { JobAction } from "../../operations/job-action.js";
import { countOf } from "../../operations/quarantine/bad-rows.js";
import { dryRunAction } from "../../operations/rows/dry-run-action.js";
import {
  type ActionRequest,
  type PreparedAction,
  prepareAction,
} from "../../operations/rows/prepare-action.js";
import { isRedefinition, type Run } from "../../progress/decide-run.js";
import { sparkString } from "../../sql/spark-text.js";
import type { PlanContext } from "../context.js";
import { hazardRaiser, type RaiseHazard } from "../hazards.js";
import type { JobStep } from "../plan.js";
import { excessBadRows } from "./bad-row-limit.js";
import { brokenGuards, rowHazards, unknownRowHazards } from "./guards.js";
import { NO_SCHEMA_CHANGE, reviewSchemaChange, type SchemaChange } from "./schema-change.js";

const SMALL_TABLE_BYTES = 16 * 2 ** 20;

/** A job, with the table that it writes and the engines and settings that it needs to read and write rows. */
export interface JobScope {
  readonly context: PlanContext;
  readonly job: JobManifest;
  readonly table: TableManifest;
}

export interface CountedRun {
  readonly run: Run;
  readonly preview: Preview;
}

/** What a run would do to its table. */
export interface Preview {
  readonly step: JobStep;
  readonly diagnostics: readonly Diagnostic[];
  /** The table with the definition that the run leaves it, as far as is known. */
  readonly target: TableState;
  /** The counted work, ready to commit; absent when no rows move or none were counted. */
  readonly prepared?: PreparedAction;
}

/** As much of a run as can be known before the steps ahead of it have run. */
export type ExpectedRun = Pick<Run, "reason" | "batch" | "edit"> & Partial<Pick<Run, "movesRows">>;

/**
 * The step of a run whose rows are not counted now. Unless previews are off, the job is still tried with no
 * rows, so that a mistake in it blocks the plan instead of stopping an apply halfway.
 */
export async function checkUncountedRun(
  scope: JobScope,
  run: ExpectedRun,
  target: TableState,
): Promise<Preview> {
  const { context, job, table } = scope;
  const raise = raiserOf(scope);
  const request = requestOf(scope, run, target);
  const canTry =
    context.preview && (run.batch !== undefined || ["update", "delete"].includes(job.action.mode));
  const { definition, warnings = [] } = canTry ? await dryRunAction(await context.engine(job), request) : {};
  const after = definition ? projectState(target.location, definition, target) : target;
  const schema = reviewSchemaChange(table, target, after, raise);
  const hazards = unknownRowHazards(actionOf(job, run), raise);
  return {
    ...stepAndFindings(scope, run, { rows: null, schema, hazards, errors: [], warnings }),
    target: after,
  };
}

/** Counts a run's rows against `target`, and checks its guards and hazards. */
export async function previewRun(
  scope: JobScope,
  run: Run,
  target: TableState,
  options: { readonly willCommit: boolean; readonly sample?: number; readonly batchIndex?: number },
): Promise<Preview> {
  const { context, job, table } = scope;
  if (!run.movesRows) {
    const rows = { inserted: 0, updated: 0, deleted: 0 };
    return {
      ...stepAndFindings(scope, run, { rows, schema: NO_SCHEMA_CHANGE, hazards: [], errors: [] }),
      target,
    };
  }
  const { willCommit, batchIndex, sample } = options;
  const request = {
    ...requestOf(scope, run, target),
    willCommit,
    batchIndex,
    countsColumns: await countsColumns(scope, target),
    sideFiles: run.record.sideFiles,
  };
  const prepared = await prepareAction(await context.engine(job), request);
  const raise = raiserOf(scope);
  const findings = {
    rows: prepared.operation.rows,
    schema: reviewSchemaChange(table, target, prepared.target, raise),
    hazards: await rowHazards(job, prepared, raise),
    errors: [...(await brokenGuards(job, prepared)), ...(await excessBadRows(job, prepared.badRows))],
    quarantined: job.badRows && (prepared.badRows ? countOf(prepared.badRows) : 0),
    warnings: prepared.warnings,
    columnsChanged:
      prepared.operation.rows.updated > 0 ? await prepared.operation.columnsChanged?.() : undefined,
    sample: sample ? await prepared.operation.sample(sample) : undefined,
  };
  return { ...stepAndFindings(scope, run, findings), target: prepared.target, prepared };
}

/** Counting changed columns can read far more than the job does, so an apply does it on small tables only. */
async function countsColumns({ context, job }: JobScope, target: TableState): Promise<boolean> {
  if ("byPosition" in job.action) return false;
  return !context.willApply || totalSize(await target.files()) <= SMALL_TABLE_BYTES;
}

/** Modes `error` and `ignore` load only a table that has no rows: one refuses any other, and one skips it. */
export async function skipsTarget({ context, job }: JobScope, target: TableState): Promise<boolean> {
  const { mode } = job.action;
  if (mode !== "error" && mode !== "ignore") return false;
  const scan = async (): Promise<number> => {
    const table = await (await context.engine(job)).open({ input: { kind: "table", table: target } });
    return table.count().finally(() => table.close());
  };
  const rows = totalLiveRows(await target.files()) ?? (await scan());
  if (rows === 0 || mode === "ignore") return rows > 0;
  throw new DeltaformError(
    "table-not-empty",
    `Job "${job.name}" loads only an empty table, and "${job.target}" has ${plural(rows, "row")}.`,
    { fix: "Use mode append, overwrite or merge to change its rows, or mode ignore to leave them." },
  );
}

function requestOf({ context, job, table }: JobScope, run: ExpectedRun, target: TableState): ActionRequest {
  return {
    action: actionOf(job, run),
    target,
    source: run.batch?.source,
    parameters: context.parameters,
    settings: table.write,
    retired: retiredPaths(table),
    setsAside: job.badRows !== undefined,
  };
}

interface RunFindings
  extends Pick<JobStep, "rows" | "hazards" | "sample" | "columnsChanged" | "quarantined"> {
  readonly schema: SchemaChange;
  readonly errors: readonly Diagnostic[];
  readonly warnings?: readonly Diagnostic[];
}

function stepAndFindings(
  { job }: JobScope,
  run: ExpectedRun,
  findings: RunFindings,
): Pick<Preview, "step" | "diagnostics"> {
  const { rows, schema, sample, columnsChanged, quarantined } = findings;
  const hazards = [...schema.hazards, ...findings.hazards];
  const warnings = [...(run.batch?.warnings ?? []), ...(findings.warnings ?? [])].map((warning) =>
    warning.file === undefined ? { ...warning, ...job.at("source") } : warning,
  );
  const diagnostics = [...schema.diagnostics, ...findings.errors, ...warnings];
  const step: JobStep = {
    table: job.target,
    job: job.name,
    action: isRedefinition(run) ? "redefine" : job.action.mode,
    reason: run.reason,
    ...(run.edit && { edit: run.edit }),
    ...(run.batch?.summary && { source: run.batch.summary }),
    rows,
    hazards,
    ...(schema.changes.length > 0 && { changes: schema.changes }),
    ...(columnsChanged && { columnsChanged }),
    ...(quarantined !== undefined && { quarantined }),
    ...(sample && { sample }),
    ...((hasErrors(diagnostics) || hazards.some((hazard) => !hazard.allowed)) && { blocked: true }),
  };
  return { step, diagnostics };
}

function raiserOf({ context, job }: JobScope): RaiseHazard {
  return hazardRaiser(job.target, job.allow, context.approvals);
}

/** `changedFiles: replace` turns an append into an overwrite of the rows of the files that it reads. */
function actionOf({ action, source }: JobManifest, { batch }: Pick<Run, "batch">): JobAction {
  const column = source?.metadata?.file;
  if (!batch?.replacesFiles || column === undefined || action.mode !== "append") return action;
  const replaceWhere = `${quoteName(column)} IN (${batch.replacesFiles.map(sparkString).join(", ")})`;
  return { ...action, mode: "overwrite", replaceWhere };
}
