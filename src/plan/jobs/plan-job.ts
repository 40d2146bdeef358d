import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import type { Snapshot, TableState } from "../../delta/table-state.js";
import type { StructType } from "../../delta/types.js";
import { streamedKind } from "../../manifest/job/streamed-input.js";
import type { JobManifest } from "../../manifest/model.js";
import { discoveredSchema } from "../../operations/definition/merge-schema.js";
import { cannotSetAside, readSchema } from "../../operations/rows/source-reader.js";
import { schemaFor } from "../../operations/rows/target-schema.js";
import { tablesIn } from "../../operations/runs/record.js";
import type { RunLog } from "../../operations/runs/run-log.js";
import type { Run } from "../../progress/decide-run.js";
import { decideRun, hasRunThisPeriod, isRedefinition } from "../../progress/decide-run.js";
import { variablesIn } from "../../progress/definition-hash.js";
import { findEdit } from "../../progress/definition-text.js";
import type { JobContext, JobRequest } from "../../progress/job-context.js";
import { type JobProgress, marksOf, readJobProgress } from "../../progress/job-progress.js";
import { assertMarksLast } from "../../progress/progress-conflicts.js";
import type { Batch, ObservedSource, PinRules } from "../../progress/sources/source-kind.js";
import { observeJobSource, pinSource, wholeBatch } from "../../progress/sources/sources.js";
import { runParameters, type SqlParameters } from "../../sql/parameters.js";
import type { PlanContext } from "../context.js";
import type { Task } from "../task.js";
import { atManifestKey } from "./error-positions.js";
import type { JobScope } from "./preview-run.js";
import { checkUncountedRun, type ExpectedRun, type Preview, previewRun, skipsTarget } from "./preview-run.js";

/** A job's target, and the tables that it reads, as the earlier steps of the plan leave them. */
export interface JobInputs {
  readonly runs: RunLog | undefined;
  readonly target: TableState;
  /** An earlier step changes the target's rows, so `target.files()` are not the ones that the job will meet. */
  readonly targetChanges: boolean;
  /** Tables of its source whose rows an earlier step changes. */
  readonly changingSources: readonly string[];
  /** Tables of its source whose definition an earlier step changes. */
  readonly alteredSources: readonly string[];
  /** The version of the target that the plan starts from; -1 for a new table. */
  readonly observedVersion: number;
  readonly sample?: number;
  /** As `JobWork.quarantine`. */
  readonly quarantine?: string;
  /** A table that an earlier step alters has its new definition, and no files. */
  knownTable(location: string): Snapshot | undefined;
}

export interface PlannedJob {
  readonly task?: Task;
  readonly diagnostics: readonly Diagnostic[];
  /** The target with the definition that the job leaves it, as far as is known. */
  readonly target: TableState;
}

/** Throws a DeltaformError for a job that is blocked before its rows can be counted. */
export function planJob(scope: JobScope, request: JobRequest, inputs: JobInputs): Promise<PlannedJob> {
  const { context, job, table } = scope;
  const jobContext = { ...request, store: context.store };
  return atManifestKey(job, async () => {
    const { target, runs } = inputs;
    assertMarksLast(job, target);
    if (job.badRows && context.engineName(job) === "spark") throw cannotSetAside();
    const jobProgress = await readJobProgress(jobContext, runs);
    const mayBeEmpty = job.incremental && (jobProgress.last !== undefined || job.startFrom === "now");
    const warnings: Diagnostic[] = [];
    const onWarning = (warning: Diagnostic): void => void warnings.push({ ...warning, ...job.at("source") });
    const source = await observeJobSource(jobContext, {
      mayBeEmpty,
      knownTable: inputs.knownTable,
      onWarning,
    });
    const found = await findRun(scope, jobContext, inputs, jobProgress, source);
    warnings.push(...clockWarnings(job));
    if (!found) return { diagnostics: warnings, target };

    const { preview, run, input, batch } = found;
    const { definition, override } = request;
    const { observedVersion, quarantine } = inputs;
    const marks = marksOf(runs?.snapshot, job);
    const pin = request.pinnedSource ?? pinSource(source, pinRules(job, inputs, batch));
    const counted = run && preview.prepared && context.keepsWork ? { run, preview } : undefined;
    // With no count, the guard is the limit that a reviewer agrees to.
    const guard = preview.step.rows === null ? job.guards.maxDeleted : undefined;
    // Where a job runs, the hash of its definition stands for the edit.
    const edit = preview.step.action === "redefine" ? preview.step.edit : undefined;
    return {
      task: {
        kind: "job",
        step: preview.step,
        work: { request, table, target, quarantine, marks, observedVersion, source: found.source, counted },
        idInputs: { definition, edit, marks, override, input, guard, ...chosenTime(scope) },
        input: job.source && { source: pin, ...(batch?.more && { inBatches: true }) },
      },
      diagnostics: [
        ...warnings,
        ...preview.diagnostics,
        ...rerunWarnings(scope, jobContext, jobProgress.last !== undefined),
      ],
      target: preview.target,
    };
  });
}

/** The columns that a job gives a new table; undefined while its source is missing and may be skipped. */
export function inferSchema(
  context: PlanContext,
  request: JobRequest,
  knownTable: JobInputs["knownTable"],
  warn: (warning: Diagnostic) => void,
): Promise<StructType | undefined> {
  const { job } = request;
  return atManifestKey(job, async () => {
    const observed = await observeJobSource({ ...request, store: context.store }, { knownTable });
    if (!observed) return undefined;
    // The job's own run repeats every other warning, but by then the column has a type.
    const onWarning = (warning: Diagnostic): void => {
      if (warning.code === "all-null-column") warn({ ...warning, ...job.at("source") });
    };
    const rows = { ...wholeBatch(observed).source, onWarning };
    const schema = await readSchema(await context.engine(job), rows, job.badRows !== undefined);
    return discoveredSchema(schemaFor(job.action, rows, schema), []);
  });
}

interface FoundRun {
  readonly preview: Preview;
  /** Both are absent when the source is known only after the earlier steps. */
  readonly run?: Run;
  readonly source?: ObservedSource;
  /** What is known now of the run's input, for the plan's id. */
  readonly input: unknown;
  readonly batch: Batch | undefined;
}

async function findRun(
  scope: JobScope,
  jobContext: JobContext,
  inputs: JobInputs,
  jobProgress: JobProgress,
  source: ObservedSource | undefined,
): Promise<FoundRun | undefined> {
  const { context, job } = scope;
  const { target, targetChanges, changingSources } = inputs;
  // Apply looks at such a source again. What earlier steps add to its tables is in the id through those steps.
  const later = async (run: ExpectedRun): Promise<FoundRun> => ({
    preview: await checkUncountedRun(scope, run, target),
    input: { files: run.batch?.files.map((file) => file.fingerprint), tables: source && versionsOf(source) },
    batch: run.batch,
  });
  if (source && changingSources.length > 0 && followsTables(jobContext, jobProgress, source)) {
    const verb = !jobProgress.last && job.startFrom === "now" ? "starts from now, after" : "follows";
    const reason = `${verb} the changes to ${changingSources.join(", ")}`;
    const edit = findEdit(job, jobProgress.last?.record);
    return later({ reason, edit, batch: { ...wholeBatch(source), summary: undefined } });
  }
  const isSkipped = async (): Promise<boolean> => !targetChanges && skipsTarget(scope, target);
  const run = await decideRun(jobContext, jobProgress, source, isSkipped);
  if (!run) return undefined;
  if (!isRedefinition(run) && changingSources.length + inputs.alteredSources.length > 0) return later(run);

  const readsTarget = job.action.mode !== "append" || run.batch?.replacesFiles !== undefined;
  const isCountable = context.preview && !run.batch?.more && !(targetChanges && readsTarget);
  const preview: Preview =
    isCountable || !run.movesRows
      ? await previewRun(scope, run, target, {
          willCommit: context.keepsWork,
          sample: inputs.sample ?? job.sample,
        })
      : await checkUncountedRun(scope, run, target);
  if (!context.keepsWork) await preview.prepared?.close();
  // Of several batches, the record holds only the first.
  const input = run.batch?.more && source ? wholeBatch(source).progress : run.record.source;
  return { preview, run, source, input, batch: run.batch };
}

/** The version of each table of a source before the plan. One that the plan creates has no lasting id yet. */
function versionsOf(source: ObservedSource): string[] {
  return tablesIn(wholeBatch(source).progress).map(({ id, version }) =>
    version < 0 ? "new" : `${id}@${version}`,
  );
}

function pinRules(job: JobManifest, inputs: JobInputs, batch: Batch | undefined): PinRules {
  const read = new Set([...(batch?.files ?? []), ...(batch?.laterFiles ?? [])]);
  return {
    // A new table may take its columns from files that it does not load.
    isRead: (file) => !inputs.runs || read.has(file),
    followed: [job.target, ...inputs.changingSources, ...inputs.alteredSources],
  };
}

/** Whether new rows in its source's tables make the job due. One that streams files only looks them up. */
function followsTables(jobContext: JobContext, jobProgress: JobProgress, source: ObservedSource): boolean {
  const streamed = jobContext.job.incremental ? streamedKind(source) : undefined;
  return (streamed ?? "table") === "table" && !hasRunThisPeriod(jobContext, jobProgress);
}

/** `--as-of` decides which rows a job with `:run_date` moves. The clock is no part of a plan's id. */
function chosenTime({ context, job }: JobScope): SqlParameters | undefined {
  return context.isTimeChosen
    ? variablesIn([job.action, job.source], runParameters(context.runTime))
    : undefined;
}

function rerunWarnings({ job }: JobScope, { override }: JobContext, hasRun: boolean): Diagnostic[] {
  if (override !== "rerun" || !hasRun || job.action.mode !== "append") return [];
  const warning = new DeltaformError(
    "rerun-duplicates",
    `Job "${job.name}" appends, so running it again duplicates the rows of it that are still in "${job.target}".`,
    { fix: "Delete those rows first, or backfill with a merge or an overwrite with replaceWhere." },
  );
  return [{ ...warning.toDiagnostic(job.at("mode")), severity: "warning" }];
}

/** Time alone makes no job due, so a job that chooses its rows by the date would keep its first answer. */
function clockWarnings(job: JobManifest): Diagnostic[] {
  if (job.every !== undefined || job.incremental || !job.source) return [];
  // A derived column only stamps the rows.
  const [name] = Object.keys(variablesIn({ ...job.source, derive: undefined }, runParameters(0)));
  if (name === undefined) return [];
  const message = `Job "${job.name}" reads by :${name}, but runs again only when its source or definition changes.`;
  const fix = "Set `every: 1 day`, or another period, to run it as time passes.";
  return [{ severity: "warning", code: "clock-without-schedule", message, fix, ...job.at("source") }];
}
