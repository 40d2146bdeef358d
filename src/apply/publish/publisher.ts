// Decides, step by step, whether the rehearsed work is still exactly what running the step would do.
import { logPositionOf } from "../../delta/log/log-files.js";
import { findSnapshot } from "../../delta/snapshot.js";
import type { StepResult } from "../../plan/step-result.js";
import type { PreparedPlan, RehearsedWork, ScheduledTask } from "../../plan/task.js";
import { rehearsalHolds } from "../../plan/verify/rehearsed.js";
import { assertWithinPlan, findReviewed } from "../../plan/verify/steps.js";
import type { Execution } from "../execution.js";
import { publishStep } from "./publish-step.js";

export class Publisher {
  /** The steps that left their tables exactly as the rehearsal did. */
  readonly #asRehearsed = new Set<ScheduledTask>();
  readonly #spent = new Set<ScheduledTask>();
  /** By location. */
  readonly #tableIds: Map<string, string | undefined>;

  constructor(private readonly prepared: PreparedPlan) {
    this.#tableIds = new Map(
      prepared.tables.map(({ manifest, snapshot }) => [manifest.location, snapshot?.metadata.id]),
    );
  }

  /** Publishes the task's rehearsed work, or else runs it with `execute`. Only the first attempt can publish. */
  async run(
    task: ScheduledTask,
    execution: Execution,
    execute: () => Promise<StepResult>,
    signal?: AbortSignal,
  ): Promise<StepResult> {
    const { rehearsed } = task;
    const { tasks, context } = this.prepared;
    if (!rehearsed) return execute();
    const followsRehearsal = task.after.every((index) => this.#asRehearsed.has(tasks[index] ?? task));
    const isFirstAttempt = !this.#spent.has(task);
    this.#spent.add(task);
    try {
      if (isFirstAttempt && followsRehearsal && (await this.#publish(task, rehearsed, execution, signal))) {
        this.#asRehearsed.add(task);
        return rehearsed.result;
      }
    } finally {
      await context.overlay?.release(rehearsed.changes.written);
    }
    const result = await execute();
    if (followsRehearsal && !result.step && !rehearsed.result.step) this.#asRehearsed.add(task);
    return result;
  }

  wasAsRehearsed(task: ScheduledTask): boolean {
    return this.#asRehearsed.has(task);
  }

  /** Gives up the work that has yet to be published, for its scratch space. False if there was none. */
  async discardRest(): Promise<boolean> {
    const { tasks, context } = this.prepared;
    if (!context.overlay?.scratchBytes) return false;
    for (const task of tasks) this.#spent.add(task);
    await context.overlay.release();
    return true;
  }

  async #publish(
    task: ScheduledTask,
    { result, changes }: RehearsedWork,
    { store, reviewed, commitInfo }: Execution,
    signal: AbortSignal | undefined,
  ): Promise<boolean> {
    const inLog = changes.written.flatMap(({ location }) => logPositionOf(location) ?? []);
    const [first] = inLog;
    // A step that cuts the log, or writes a checkpoint of its own, must see the real one.
    if (!result.step || !first || changes.hasDeleted || inLog.some(({ kind }) => kind !== "commit"))
      return false;
    const snapshot = await findSnapshot(store, first.table);
    const isUnchanged =
      (snapshot?.version ?? -1) === first.version - 1 &&
      snapshot?.metadata.id === this.#tableIds.get(first.table);
    if (!isUnchanged || !(await rehearsalHolds(store, task, result, snapshot))) return false;
    assertWithinPlan(findReviewed(reviewed, result.step), result.step);
    // A clone's side files keep the names that they have in its source.
    const ownsFileNames = task.kind !== "clone";
    const id = await publishStep(store, {
      snapshot,
      written: changes.written,
      commitInfo,
      ownsFileNames,
      signal,
    });
    this.#tableIds.set(first.table, id);
    return true;
  }
}
