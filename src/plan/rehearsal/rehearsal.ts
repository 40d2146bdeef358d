// Runs a plan's steps on a private overlay, so that a step which reads an earlier step's result has exact counts.
// A step is run only when that tells something new, and its files are written only when something will use them.
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { logPositionOf } from "../../delta/log/log-files.js";
import { findSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import { tablesFollowed } from "../../manifest/job/source-tables.js";
import type { OverlayChanges, OverlayStore } from "../../storage/overlay-store.js";
import { lacksScratchSpace } from "../../storage/scratch.js";
import type { PlanContext, RehearsalMode } from "../context.js";
import type { ObservedTable } from "../observe-table.js";
import { isCounted, jobOf } from "../plan.js";
import type { StepResult } from "../step-result.js";
import { traitsOf } from "../step-traits.js";
import { holdsOpenWork, type ScheduledTask, type Task, withoutOpenWork } from "../task.js";

/** Runs a task's executor. Planning cannot import the executors, so its caller hands it this. */
export type RehearseStep = (
  task: Task,
  context: PlanContext & { readonly store: OverlayStore },
  mode: RehearsalMode,
) => Promise<StepResult>;

/** What the rehearsal learnt of one step. */
export interface Outcome {
  readonly result?: StepResult;
  /** Its files and commits on the overlay. Absent when it was only counted. */
  readonly changes?: OverlayChanges;
  readonly error?: Diagnostic;
  /** Why it is not on the overlay. */
  readonly obstacle?: Obstacle;
}

/** A step that cannot be rehearsed, which stops the steps after it too. */
interface Obstacle {
  readonly index: number;
  readonly cause:
    | "runs on Spark"
    | "does not fit in the scratch space"
    | "is blocked"
    | "follows a deep clone";
}

export interface RehearsalOptions {
  readonly sample?: number;
  readonly signal?: AbortSignal;
  readonly onProgress?: (activity: string) => void;
  /** Set to rehearse nothing, and give this reason. */
  readonly skipReason?: string;
}

/** For a step that turns out to need Spark, which cannot see the overlay. */
class NeedsSpark extends Error {}

export class Rehearsal {
  /** The planner's tasks so far, less any prepared result that has been used up here. */
  readonly tasks: ScheduledTask[] = [];
  /** By the index of the task. One that nothing needed has none. */
  readonly outcomes: Map<number, Outcome> = new Map();
  /** Reads the lake as the rehearsed steps leave it. */
  readonly context: PlanContext & { readonly store: OverlayStore };

  constructor(
    planning: PlanContext,
    overlay: OverlayStore,
    private readonly observed: readonly ObservedTable[],
    private readonly rehearse: RehearseStep,
    private readonly options: RehearsalOptions,
  ) {
    this.context = {
      ...planning,
      store: overlay,
      engine: (job) =>
        planning.engineName(job) === "spark" ? Promise.reject(new NeedsSpark()) : planning.engine(job),
    };
    // What others commit while we plan would mix with the overlay's own commits of the same versions.
    const versions = new Map(
      observed.map(({ manifest, snapshot }) => [manifest.location, snapshot?.version ?? -1]),
    );
    overlay.begin((location) => {
      const position = logPositionOf(location);
      return position !== undefined && position.version > (versions.get(position.table) ?? Infinity);
    });
  }

  get isOn(): boolean {
    return this.options.skipReason === undefined;
  }

  /**
   * Takes the tasks that were planned since the last call. Their prepared results go to disk to make room for the
   * next job's, unless planning `isFinished`.
   */
  async catchUp(
    planned: readonly ScheduledTask[],
    isRead: (table: string) => boolean,
    isFinished: boolean,
  ): Promise<void> {
    for (const task of planned.slice(this.tasks.length)) {
      const index = this.tasks.push(task) - 1;
      // Rows that are counted as they are moved would otherwise be worked out twice.
      const keepsRows = (task.kind === "job" || task.kind === "expire") && this.context.willApply;
      if (!isCounted(task.step))
        await this.#run(index, !keepsRows && !(task.kind === "job" && isRead(task.step.table)));
      else if (task.kind === "definition" && task.work.options.awaitsFiles) await this.#run(index, false);
      else if (holdsOpenWork(task) && !isFinished) await this.#run(index, false);
    }
  }

  /** A table as the whole plan leaves its rows, or why that is not known. */
  async tableAfter(
    name: string,
  ): Promise<{ readonly snapshot?: Snapshot; readonly unknownBecause?: string }> {
    const table = this.observed.find(({ manifest }) => manifest.name === name);
    const last = this.tasks.findLastIndex(
      ({ step }) => step.table === name && traitsOf(step).changesContents,
    );
    if (!table || last < 0) return { snapshot: table?.snapshot };
    if (!this.isOn) return { unknownBecause: this.options.skipReason };
    const obstacle = await this.#putOnOverlay(last);
    return obstacle
      ? { unknownBecause: this.#describe(obstacle) }
      : { snapshot: await findSnapshot(this.context.store, table.manifest.location) };
  }

  /** Why a step has no counts, as a clause: "it runs on Spark". */
  reasonAgainst(index: number): string | undefined {
    const obstacle = this.outcomes.get(index)?.obstacle;
    if (obstacle?.index !== index) return this.options.skipReason ?? (obstacle && this.#describe(obstacle));
    return obstacle.cause === "is blocked" ? undefined : `it ${obstacle.cause}`;
  }

  #describe({ index, cause }: Obstacle): string {
    const { step } = this.#task(index);
    return `it follows ${jobOf(step) ?? `the ${step.action} step of ${step.table}`}, which ${cause}`;
  }

  async #putOnOverlay(index: number): Promise<Obstacle | undefined> {
    const { changes, obstacle } = this.outcomes.get(index) ?? {};
    if (!changes && !obstacle) await this.#run(index, false);
    return this.outcomes.get(index)?.obstacle;
  }

  async #run(index: number, countsOnly: boolean): Promise<void> {
    if (!this.isOn) return;
    const task = this.#task(index);
    const cause = this.#causeAgainst(task);
    let obstacle: Obstacle | undefined = cause && { index, cause };
    for (const earlier of this.#stepsSeenBy(task)) obstacle ??= await this.#putOnOverlay(earlier);
    const outcome = obstacle ? { obstacle } : await this.#execute(index, countsOnly);
    let result = outcome.result ?? this.outcomes.get(index)?.result;
    // Counting takes far less room than keeping the files.
    if (!result && !obstacle && !outcome.error && !countsOnly && !isCounted(task.step)) {
      const counted = await this.#execute(index, true);
      if (counted.error) return void this.outcomes.set(index, counted);
      result = counted.result;
    }
    this.outcomes.set(index, { ...outcome, result });
  }

  #causeAgainst(task: Task): Obstacle["cause"] | undefined {
    if (task.kind === "blocked") return "is blocked";
    // A deep clone is rehearsed as a shallow one, which has no files of its own to vacuum.
    const isCopy = (other: Task): boolean =>
      other.kind === "clone" && !other.work.shallow && other.step.table === task.step.table;
    if (task.kind === "vacuum" && this.tasks.some(isCopy)) return "follows a deep clone";
    const isOnSpark =
      this.context.engineName(task.kind === "job" ? task.work.request.job : undefined) === "spark";
    return isOnSpark && (traitsOf(task.step).usesEngine || holdsOpenWork(task)) ? "runs on Spark" : undefined;
  }

  /** A vacuum also looks at how far the table's readers have come. */
  #stepsSeenBy({ kind, step, after }: ScheduledTask): readonly number[] {
    if (kind !== "vacuum") return after;
    const isReader = (task: Task): boolean =>
      task.kind === "job" &&
      tablesFollowed(task.work.request.job.source).some(({ name }) => name === step.table);
    return [...after, ...this.tasks.flatMap((task, index) => (isReader(task) ? index : []))];
  }

  async #execute(index: number, countsOnly: boolean): Promise<Outcome> {
    const task = this.#task(index);
    const { store } = this.context;
    const { sample, signal, onProgress } = this.options;
    signal?.throwIfAborted();
    onProgress?.(`Rehearsing ${jobOf(task.step) ?? task.step.table}`);
    this.tasks[index] = withoutOpenWork(task);
    try {
      const result = await this.rehearse(task, this.context, { countsOnly, sample });
      const changes = store.takeChanges();
      const isOnlyCounted = countsOnly && result.step && result.version === undefined;
      return { result, changes: isOnlyCounted ? undefined : changes };
    } catch (error) {
      const hasNoRoom = store.hasOverflowed || (error instanceof DeltaformError && lacksScratchSpace(error));
      await store.release(store.takeChanges().written);
      signal?.throwIfAborted();
      if (hasNoRoom) return { obstacle: { index, cause: "does not fit in the scratch space" } };
      if (error instanceof NeedsSpark) return { obstacle: { index, cause: "runs on Spark" } };
      if (!(error instanceof DeltaformError)) throw error;
      return { error: error.toDiagnostic(), obstacle: { index, cause: "is blocked" } };
    }
  }

  #task(index: number): ScheduledTask {
    const task = this.tasks[index];
    if (!task) throw new Error(`Step ${index} has not been planned.`);
    return task;
  }
}
