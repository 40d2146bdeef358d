import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import type { Snapshot, TableState } from "../../delta/table-state.js";
import { markOf } from "../../operations/runs/marks.js";
import type { RunLog } from "../../operations/runs/run-log.js";
import type { Task } from "../task.js";
import { decideRun, findStanding, hasRunThisPeriod, type JobContext, type Run } from "./decide-run.js";
import { assertMarksLast } from "./doubts.js";
import { type ObservedSource, observeSource } from "./observe-source.js";
import { type JobSetting, type Preview, previewRun, skipsTarget, uncounted } from "./preview-run.js";
import { runJob } from "./run-job.js";

/** A job's target, and the tables that it reads, as the earlier steps of the plan leave them. */
export interface JobInputs {
  readonly runs: RunLog | undefined;
  readonly target: TableState;
  /** An earlier step changes the target's rows, so `target.files()` are not the ones that the job will meet. */
  readonly targetChanges: boolean;
  /** Tables of its source whose rows an earlier step changes. */
  readonly changingSources: readonly string[];
  /** An earlier step changes the definition of a table of its source. */
  readonly sourceIsAltered: boolean;
  readonly sample?: number;
  knownTable(location: string): Snapshot | undefined;
}

export interface PlannedJob {
  readonly task?: Task;
  readonly diagnostics: readonly Diagnostic[];
  /** The target with the definition that the job leaves it, as far as is known. */
  readonly target: TableState;
}

/** Throws a DeltaformError for a job that is blocked before its rows can be counted. */
export async function planJob(
  setting: JobSetting,
  jobContext: JobContext,
  inputs: JobInputs,
): Promise<PlannedJob> {
  const { job } = setting;
  const { target, runs } = inputs;
  assertMarksLast(job, target);
  const standing = await findStanding(jobContext, runs);
  const mark = markOf(runs?.snapshot, job.name)?.version;
  const planned = (preview: Preview, run?: Run, source?: ObservedSource): PlannedJob => ({
    task: {
      step: preview.step,
      pins: { definition: jobContext.definition, mark, source: run?.record.source },
      run: (commitInfo) => runJob(setting, jobContext, { mark, source, target, run, preview }, commitInfo),
    },
    diagnostics: [...preview.diagnostics, ...rerunWarnings(setting, jobContext, standing.last !== undefined)],
    target: preview.prepared?.target ?? target,
  });

  const startsFromNow = !standing.last && job.startFrom === "now";
  if (inputs.changingSources.length > 0 && !hasRunThisPeriod(jobContext, standing)) {
    const reason = `${startsFromNow ? "starts from now, after" : "follows"} the changes to ${inputs.changingSources.join(", ")}`;
    return planned(uncounted(setting, { reason }));
  }
  const source = await observeJobSource(setting, standing.last !== undefined, inputs.knownTable);
  const run = await decideRun(jobContext, standing, source);
  if (!run) return { diagnostics: [], target };
  if (inputs.sourceIsAltered) return planned(uncounted(setting, run));
  if (run.movesRows && !inputs.targetChanges && (await skipsTarget(setting, target))) {
    return { diagnostics: [], target };
  }

  const readsTarget = job.action.mode !== "append" || run.batch?.replacesFiles !== undefined;
  const isCountable = setting.context.preview && !run.batch?.more && !(inputs.targetChanges && readsTarget);
  const options = { willCommit: setting.context.willApply, sample: inputs.sample ?? job.sample };
  const preview =
    isCountable || !run.movesRows ? await previewRun(setting, run, target, options) : uncounted(setting, run);
  if (!setting.context.willApply) await preview.prepared?.close();
  return planned(preview, run, source);
}

function observeJobSource(
  { context, job }: JobSetting,
  hasRun: boolean,
  knownTable: JobInputs["knownTable"],
): Promise<ObservedSource | undefined> | undefined {
  return (
    job.source &&
    observeSource(context.store, job.source, {
      mayBeEmpty: job.incremental && (hasRun || job.startFrom === "now"),
      knownTable,
    })
  );
}

function rerunWarnings({ job }: JobSetting, { override }: JobContext, hasRun: boolean): Diagnostic[] {
  if (override !== "rerun" || !hasRun || job.action.mode !== "append") return [];
  const warning = new DeltaformError(
    "rerun-duplicates",
    `Job "${job.name}" appends, so running it again duplicates the rows of it that are still in "${job.target}".`,
    { fix: "Delete those rows first, or backfill with a merge or an overwrite with replaceWhere." },
  );
  return [{ ...warning.toDiagnostic(job.at("mode")), severity: "warning" }];
}
