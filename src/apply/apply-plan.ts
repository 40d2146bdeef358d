import { randomUUID } from "node:crypto";
import pRetry from "p-retry";
import { type Diagnostic, hasErrors, unsaid } from "../core/diagnostics.js";
import { DeltaformError, messageOf } from "../core/errors.js";
import { listSome } from "../core/text.js";
import { CommitOutcomeUnknownError, ConcurrentModificationError } from "../delta/commit/conflict-errors.js";
import { ChecksFailedError } from "../operations/checks/verdict.js";
import { type Provenance, withProvenance } from "../operations/provenance.js";
import { repairLinks } from "../operations/runs/commit-run.js";
import { withPlannedExtras } from "../plan/finish-tasks.js";
import { isBlocked } from "../plan/plan.js";
import { mayBeCausedByRace } from "../plan/races.js";
import type { StepResult } from "../plan/step-result.js";
import type { PreparedPlan, ScheduledTask, Task } from "../plan/task.js";
import { ApplyChecks } from "./checks/apply-checks.js";
import { execute } from "./execute.js";
import { Publisher } from "./publish/publisher.js";
import type { AppliedStep, ApplyEvent, ApplyReport } from "./report.js";

export interface ApplyOptions {
  /** Applies all of a blocked plan that is independent of the block. */
  readonly keepGoing?: boolean;
  /** Stops after the running step's commit, or before it; never in between. */
  readonly signal?: AbortSignal;
  readonly onEvent?: (event: ApplyEvent) => void;
}

/** What the steps of one apply share. */
interface Run {
  readonly prepared: PreparedPlan;
  readonly provenance: Provenance;
  readonly options: ApplyOptions;
  readonly publisher: Publisher;
  readonly checks: ApplyChecks;
  readonly warnings: Diagnostic[];
}

/** After a lost race a step is worked out afresh. The pauses are random, so that the losers do not meet again. */
const RETRIES = { retries: 19, minTimeout: 25, maxTimeout: 2000, factor: 1.27, randomize: true } as const;

/** Runs a plan's steps in order. A failed step stops those that depend on it, and the rest go on. */
export async function applyPlan(prepared: PreparedPlan, options: ApplyOptions = {}): Promise<ApplyReport> {
  const { plan, project, tasks, tables, context } = prepared;
  const applyId = randomUUID();
  const isRefused = isBlocked(plan) && !options.keepGoing;
  // What fails here is tried again before the table's next step.
  for (const { runs } of isRefused ? [] : tables)
    if (runs) await repairLinks(context.store, runs).catch(() => undefined);

  const revision =
    project &&
    !isRefused &&
    tasks.length > 0 &&
    (await (await import("../project/git/revision.js")).revisionOf(project));
  const provenance: Provenance = { planId: plan.id, applyId, ...revision };

  const checks = new ApplyChecks(prepared, options.signal);
  const run: Run = {
    prepared,
    provenance,
    options,
    publisher: new Publisher(prepared),
    checks,
    warnings: [],
  };
  const done = new Set<number>();
  const steps: AppliedStep[] = [];
  for (const [index, task] of tasks.entries()) {
    const mayRun =
      !isRefused &&
      !task.step.blocked &&
      !options.signal?.aborted &&
      task.after.every((one) => done.has(one));
    const step: AppliedStep = mayRun ? await runStep(run, task) : { ...task.step, status: "skipped" };
    if (step.status === "applied" || step.status === "unchanged") done.add(index);
    steps.push(step);
    if (!isRefused) options.onEvent?.({ kind: "stepFinished", step });
  }
  const checked = isRefused ? { results: plan.checks ?? [], diagnostics: [] } : await checks.finish(steps);
  run.warnings.push(...checked.diagnostics);
  const findings = steps.flatMap((step) => step.error ?? step.warning ?? []);
  const diagnostics = [...plan.diagnostics, ...unsaid(run.warnings, plan.diagnostics), ...findings];
  if (options.signal?.aborted && done.size < tasks.length && !hasErrors(diagnostics)) {
    const fix = "Run apply again to finish.";
    diagnostics.push({ severity: "error", code: "interrupted", message: "The apply was interrupted.", fix });
  }
  return {
    formatVersion: 1,
    id: plan.id,
    applyId,
    steps,
    ...(checked.results.length > 0 && { checks: checked.results }),
    diagnostics,
  };
}

async function runStep(run: Run, task: ScheduledTask): Promise<AppliedStep> {
  const { options, warnings } = run;
  options.onEvent?.({ kind: "stepStarted", step: task.step });
  const started = performance.now();
  const durationMs = (): number => Math.round(performance.now() - started);
  try {
    await run.checks.beforeStep(task);
    const { step, version, written, ...result } = await executeWithRetries(run, task);
    run.checks.record(result.checks);
    for (const warning of result.warnings ?? []) warnings.push(warning);
    if (step) {
      const { filesAdded, filesRemoved, bytesWritten } = written ?? {};
      return {
        ...withPlannedExtras(step, task.step),
        status: "applied",
        version,
        filesAdded,
        filesRemoved,
        bytesWritten,
        ...(written?.concurrentVersions?.length && { warning: overtaken(task, written.concurrentVersions) }),
        durationMs: durationMs(),
      };
    }
    const noRows = "rows" in task.step && { rows: { inserted: 0, updated: 0, deleted: 0 } };
    return { ...task.step, ...noRows, status: "unchanged", durationMs: durationMs() };
  } catch (error) {
    if (options.signal?.aborted && !(error instanceof CommitOutcomeUnknownError))
      return { ...task.step, status: "skipped" };
    if (error instanceof ChecksFailedError) run.checks.record(error.verdicts);
    // Even a bug must not cost the user the report of what was and was not applied.
    const failure =
      error instanceof DeltaformError
        ? error
        : new DeltaformError("internal-error", `Unexpected error: ${messageOf(error)}`);
    return {
      ...task.step,
      status: "failed",
      error: failure.toDiagnostic(task.position),
      durationMs: durationMs(),
    };
  }
}

function overtaken({ step, position }: Task, versions: readonly number[]): Diagnostic {
  return {
    severity: "warning",
    code: "commit-in-between",
    message: `Another writer committed version ${listSome(versions.map(String))} of ${step.table} after this step's rows were counted and its guards checked, and before Spark committed it.`,
    fix: `Compare the two in deltaform history ${step.table}.`,
    ...position,
  };
}

async function executeWithRetries(
  { prepared: { context, tables, checks }, provenance, options: { signal, onEvent }, publisher }: Run,
  task: ScheduledTask,
): Promise<StepResult> {
  const { step } = task;
  const commitInfo = withProvenance({}, { ...provenance, action: step.action, engine: step.engine });
  const runs = tables.find(({ manifest }) => manifest.name === step.table)?.runs;
  const attempt = async (number: number): Promise<StepResult> => {
    if (number > 1) signal?.throwIfAborted();
    // The step may cut from the log the only commit that names a record.
    if (runs) await repairLinks(context.store, runs);
    const execution = { ...context, commitInfo, isRetry: number > 1, checkSample: checks?.sample };
    return publisher.run(task, execution, () => execute(task, execution), signal);
  };
  let hasLookedAgain = false;
  const shouldRetry = async ({ error }: { error: Error }): Promise<boolean> => {
    if (signal?.aborted || !(error instanceof DeltaformError)) return false;
    if (error instanceof ConcurrentModificationError) {
      onEvent?.({ kind: "stepRetried", step, reason: error.message });
      return true;
    }
    if (error.code === "scratch-limit") return publisher.discardRest();
    // A file that another run has just vacuumed is not needed on a second look. One that is really lost still is.
    const isFirstLook = mayBeCausedByRace(error) && !hasLookedAgain;
    hasLookedAgain = true;
    return isFirstLook;
  };
  // Given the signal, the library would also throw after an attempt that has committed.
  return pRetry(attempt, { ...RETRIES, shouldRetry });
}
