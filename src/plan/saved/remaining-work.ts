// Which steps of a saved plan are still to do. The tables' logs tell: each commit names its plan.
import pMap from "p-map";
import { DeltaformError, throwFirstError } from "../../core/errors.js";
import type { JobManifest, Project } from "../../manifest/model.js";
import { marksOf } from "../../progress/job-progress.js";
import { withoutLoadedFiles } from "../../progress/sources/files.js";
import { mapPin } from "../../progress/sources/query.js";
import type { SourcePin } from "../../progress/sources/source-kind.js";
import { loadPinned } from "../../progress/sources/table.js";
import { stalePlan } from "../../progress/stale-plan.js";
import type { Store } from "../../storage/store.js";
import type { RemainingMaintenance } from "../maintenance/inputs.js";
import type { ObservedTable } from "../observe-table.js";
import type { Step } from "../plan.js";
import type { OwnCommit } from "../verify/pins.js";
import { assertAsPinned, findOwnCommits } from "../verify/pins.js";
import { assertOnlyOwnRuns } from "../verify/runs.js";
import { changedSinceRestore } from "../verify/tables.js";
import type { JobPin, SavedPlan, TablePin } from "./format.js";

export interface RemainingJob {
  readonly source?: SourcePin;
  /** Some of its batches are committed. */
  readonly hasBegun: boolean;
}

interface PinnedTable extends ObservedTable {
  readonly pin: TablePin;
  /** Newest first. */
  readonly own: readonly OwnCommit[];
}

const TABLES_AT_ONCE = 16;

/** What is left to do of a saved plan. The planner works out these steps again, and no others. */
export class RemainingWork {
  readonly #tables = new Map<string, PinnedTable>();
  readonly #jobs = new Map<string, RemainingJob>();

  constructor(private readonly saved: SavedPlan) {}

  /** An earlier apply of the plan has committed something. */
  get hasBegun(): boolean {
    return [...this.#tables.values()].some(({ own }) => own.length > 0);
  }

  /** As they were reviewed. */
  get steps(): readonly Step[] {
    return this.saved.steps;
  }

  /** Compares the tables with their pins, and refuses a plan that is stale. */
  async observe(store: Store, project: Project, observed: readonly ObservedTable[]): Promise<void> {
    const byName = new Map(observed.map((table) => [table.manifest.name, table]));
    const find = async (pin: TablePin): Promise<PinnedTable> => {
      const table = byName.get(pin.name);
      if (!table) throw stalePlan(`The plan's manifests do not declare ${pin.name}.`);
      if (table.failure) throwFirstError([table.failure]);
      return { ...table, pin, own: await findOwnCommits(store, this.saved.id, pin, table.snapshot) };
    };
    for (const table of await pMap(this.saved.tables, find, { concurrency: TABLES_AT_ONCE }))
      this.#tables.set(table.pin.name, table);
    try {
      for (const table of this.#tables.values()) await this.#checkTable(store, table);
      const pins = new Map(this.saved.jobs.map((pin) => [pin.name, pin]));
      this.#jobs.clear();
      for (const job of project.jobs) await this.#checkJob(job, pins.get(job.name));
    } catch (error) {
      if (!this.hasBegun || !(error instanceof DeltaformError) || error.code !== "stale-plan") throw error;
      throw stalePlan(`${error.message} Some or all of the plan has been applied already.`);
    }
  }

  async #checkTable(store: Store, { pin, manifest: { from }, snapshot, own }: PinnedTable): Promise<void> {
    await assertAsPinned(store, pin, snapshot, own);
    if (!snapshot && pin.cloneOf && from?.kind === "clone") await loadPinned(store, from.source, pin.cloneOf);
  }

  async #checkJob(job: JobManifest, pin: JobPin | undefined): Promise<void> {
    const table = this.#tables.get(job.target);
    if (!pin || !table) return;
    const { runs, snapshot, own } = table;
    const hasBegun = own.some((commit) => commit.job === job.name);
    if (hasBegun && !pin.inBatches) return;
    const pinnedVersion = table.pin.state?.version ?? -1;
    if (runs && marksOf(snapshot, job) !== pin.progress)
      await assertOnlyOwnRuns(runs, job, this.saved.id, pinnedVersion);
    if (job.action.mode === "restore" && snapshot && snapshot.version !== (own[0]?.version ?? pinnedVersion))
      throw changedSinceRestore(job);
    const loaded = hasBegun ? (await runs?.lastRun(job.name))?.record.source : undefined;
    this.#jobs.set(job.name, { hasBegun, source: pin.source && withoutLoadedFiles(pin.source, loaded) });
  }

  /** The version of its source that a clone was reviewed with. */
  cloneVersion(table: string): number | undefined {
    return this.#tables.get(table)?.pin.cloneOf?.version;
  }

  hasTable(name: string): boolean {
    return this.#tables.has(name);
  }

  /** False for a job that is no part of the plan, or has run. */
  hasJob(name: string): boolean {
    return this.#jobs.has(name);
  }

  job({ name }: JobManifest, isChanging: (table: string) => boolean): RemainingJob | undefined {
    const remaining = this.#jobs.get(name);
    // Once the plan is done with a table, whatever others commit to it is input for the next plan.
    const settle = (part: SourcePin): SourcePin => {
      const table =
        part.kind === "follows" && !isChanging(part.table) ? this.#tables.get(part.table) : undefined;
      if (!table?.snapshot) return part;
      const version = table.own[0]?.version ?? table.pin.state?.version ?? table.snapshot.version;
      return { kind: "table", id: table.snapshot.metadata.id, version };
    };
    return remaining?.source ? { ...remaining, source: mapPin(remaining.source, settle) } : remaining;
  }

  maintenance(name: string): RemainingMaintenance {
    const { own = [], snapshot } = this.#tables.get(name) ?? {};
    const hasRun = (action: string): boolean => own.some((commit) => commit.action === action);
    // An optimize that was cut off goes on, but never with files that came after it.
    const isDone = ({ action }: Step): boolean =>
      (action === "expire" || (action === "optimize" && own[0]?.version !== snapshot?.version)) &&
      hasRun(action);
    return {
      steps: this.saved.steps.filter((step) => step.table === name && !isDone(step)),
      ownVersions: own.map(({ version }) => version),
    };
  }
}
