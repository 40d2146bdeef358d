import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { type Diagnostic, hasErrors } from "../core/diagnostics.js";
import { DeltaformError, messageOf } from "../core/errors.js";
import { listSome } from "../core/text.js";
import { CommitOutcomeUnknownError, ConcurrentModificationError } from "../delta/commit/conflict-errors.js";
import { type Provenance, withProvenance } from "../operations/provenance.js";
import type { PreparedPlan } from "../plan/create-plan.js";
import { isBlocked } from "../plan/plan.js";
import type { ScheduledTask } from "../plan/planner.js";
import { mayBeCausedByRace } from "../plan/races.js";
import type { Task, TaskResult } from "../plan/task.js";
import type { AppliedStep, ApplyEvent, ApplyReport } from "./report.js";

export interface ApplyOptions {
  /** Applies all of a blocked plan that is independent of the block. */
  readonly keepGoing?: boolean;
  /** Stops after the running step's commit, or before it; never in between. */
  readonly signal?: AbortSignal;
  readonly onEvent?: (event: ApplyEvent) => void;
}

/** How often a step is worked out afresh after losing a race. */
const MAX_ATTEMPTS = 20;

/** Runs a plan's steps in order. A failed step stops those that depend on it, and the rest go on. */
export async function applyPlan(prepared: PreparedPlan, options: ApplyOptions = {}): Promise<ApplyReport> {
  const { plan, tasks } = prepared;
  const applyId = randomUUID();
  const isRefused = isBlocked(plan) && !options.keepGoing;
  if (!isRefused) await prepared.repairPins();

  const { project } = prepared;
  const revision =
    project &&
    !isRefused &&
    tasks.length > 0 &&
    (await (await import("../project/git/revision.js")).revisionOf(project));
  const provenance: Provenance = { planId: plan.id, applyId, ...revision };

  const done = new Set<ScheduledTask>();
  const steps: AppliedStep[] = [];
  for (const scheduled of tasks) {
    const { task, after } = scheduled;
    const mayRun =
      !isRefused && !task.step.blocked && !options.signal?.aborted && after.every((one) => done.has(one));
    const step: AppliedStep = mayRun
      ? await runStep(task, { ...provenance, action: task.step.action, engine: task.step.engine }, options)
      : { ...task.step, status: "skipped" };
    if (step.status === "applied" || step.status === "unchanged") done.add(scheduled);
    steps.push(step);
    if (!isRefused) options.onEvent?.({ kind: "stepFinished", step });
  }
  const findings = steps.flatMap((step) => step.error ?? step.warning ?? []);
  const diagnostics = [...plan.diagnostics, ...findings];
  if (options.signal?.aborted && done.size < tasks.length && !hasErrors(diagnostics)) {
    const fix = "Run apply again to finish.";
    diagnostics.push({ severity: "error", code: "interrupted", message: "The apply was interrupted.", fix });
  }
  return { formatVersion: 1, id: plan.id, applyId, steps, diagnostics };
}

async function runStep(task: Task, provenance: Provenance, options: ApplyOptions): Promise<AppliedStep> {
  options.onEvent?.({ kind: "stepStarted", step: task.step });
  const started = performance.now();
  const durationMs = (): number => Math.round(performance.now() - started);
  try {
    const { step, version, written } = await runWithRetries(task, provenance, options);
    if (step) {
      const { filesAdded, filesRemoved, bytesWritten } = written ?? {};
      return {
        ...step,
        status: "applied",
        version,
        filesAdded,
        filesRemoved,
        bytesWritten,
        ...(written?.overtakenBy?.length && { warning: overtaken(task, written.overtakenBy) }),
        durationMs: durationMs(),
      };
    }
    const noRows = "rows" in task.step && { rows: { inserted: 0, updated: 0, deleted: 0 } };
    return { ...task.step, ...noRows, status: "unchanged", durationMs: durationMs() };
  } catch (error) {
    if (options.signal?.aborted && !(error instanceof CommitOutcomeUnknownError))
      return { ...task.step, status: "skipped" };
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

async function runWithRetries(
  task: Task,
  provenance: Provenance,
  options: ApplyOptions,
): Promise<TaskResult> {
  let hasLookedAgain = false;
  for (let attempt = 1; ; attempt++) {
    try {
      return await task.run(withProvenance({}, provenance));
    } catch (error) {
      if (!(error instanceof DeltaformError) || attempt === MAX_ATTEMPTS) throw error;
      if (!(error instanceof ConcurrentModificationError)) {
        // A file that another run has just vacuumed is not asked for again. One that is really lost is.
        if (!mayBeCausedByRace(error) || hasLookedAgain) throw error;
        hasLookedAgain = true;
        continue;
      }
      options.onEvent?.({ kind: "stepRetried", step: task.step, reason: error.message });
      // Random, so that the losers of one race do not meet again.
      await sleep(Math.random() * Math.min(2000, 25 * 2 ** attempt), undefined, { signal: options.signal });
    }
  }
}
