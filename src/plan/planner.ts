import type { Diagnostic, SourcePosition } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import type { Snapshot, TableState } from "../delta/table-state.js";
import type { StructType } from "../delta/types.js";
import type { JobManifest, Project } from "../manifest/model.js";
import type { PlanOptions } from "./create-plan.js";
import { planDefinition } from "./definition/plan-definition.js";
import { definitionHash } from "./jobs/definition-hash.js";
import { inferSchema } from "./jobs/infer-schema.js";
import { tablesFollowed } from "./jobs/observe-source.js";
import { planJob } from "./jobs/plan-job.js";
import { planMaintenance } from "./maintenance/plan-maintenance.js";
import type { ObservedTable } from "./observe-table.js";
import type { JobStep, Step } from "./plan.js";
import type { Selected } from "./selection.js";
import type { PlanContext, Task } from "./task.js";

export interface ScheduledTask {
  readonly task: Task;
  /** The tasks that must succeed first. */
  readonly after: readonly ScheduledTask[];
}

/** A table as the steps planned so far leave it. */
interface PlannedTable extends ObservedTable {
  isDefined: boolean;
  /** Undefined while there is no table to work on. */
  state?: TableState;
  /** Its definition could not be planned, so nothing else of it can. */
  isBroken: boolean;
  isAltered: boolean;
  rowsChange: boolean;
  lastTask?: ScheduledTask;
}

/** Plans each step in running order, on the state that the steps before it leave. */
export class Planner {
  readonly tasks: ScheduledTask[] = [];
  readonly diagnostics: Diagnostic[] = [];
  readonly #tables = new Map<string, PlannedTable>();
  readonly #tablesByLocation = new Map<string, PlannedTable>();
  readonly #jobTasks = new Map<string, readonly ScheduledTask[]>();

  constructor(
    private readonly context: PlanContext,
    private readonly project: Project,
    tables: readonly ObservedTable[],
    private readonly selected: Selected,
    private readonly options: PlanOptions,
  ) {
    for (const observed of tables) {
      const table = { ...observed, isDefined: false, isBroken: false, isAltered: false, rowsChange: false };
      this.#tables.set(observed.manifest.name, table);
      this.#tablesByLocation.set(observed.manifest.location, table);
    }
  }

  async planAll(): Promise<void> {
    const targets = new Set(this.selected.jobs.map((job) => job.target));
    for (const [name, table] of this.#tables) if (!targets.has(name)) await this.#define(table);
    for (const job of this.selected.jobs) await this.#planJob(job);
    for (const { name } of this.selected.maintained) await this.#maintain(this.#table(name));
  }

  /** Plans a table's definition, unless that is done. */
  async #define(table: PlannedTable): Promise<void> {
    if (table.isDefined) return;
    table.isDefined = true;
    table.state = table.snapshot;
    const { manifest, snapshot, failure } = table;
    if (failure) this.diagnostics.push(failure);
    table.isBroken = failure !== undefined;
    if (failure || !this.selected.changesDefinitions) return;

    const succeeded = await this.#attempt(`Planning ${manifest.name}`, manifest.at("name"), async () => {
      const jobs = this.#jobsOf(manifest.name);
      const firstLoad = snapshot || manifest.columns ? undefined : jobs.find((job) => job.source);
      const inferredSchema = firstLoad && (await this.#inferSchema(firstLoad));
      if (firstLoad && !inferredSchema) return;
      const keepUndeclaredColumns = jobs.some(({ action }) => "mergeSchema" in action && action.mergeSchema);
      const planned = await planDefinition(this.context, manifest, snapshot, {
        keepUndeclaredColumns,
        inferredSchema,
      });
      this.diagnostics.push(...planned.diagnostics);
      table.state = planned.projected;
      table.isBroken = planned.projected === undefined || planned.diagnostics.some(isError);
      if (!planned.task) return;
      this.#schedule(table, planned.task, []);
      table.isAltered = true;
      table.rowsChange = planned.replacesFiles;
    });
    if (!succeeded) table.isBroken = true;
  }

  async #inferSchema(job: JobManifest): Promise<StructType | undefined> {
    for (const table of this.#tablesRead(job)) await this.#define(table);
    return inferSchema(this.context, job, (location): Snapshot | undefined => {
      const { state, snapshot } = this.#tablesByLocation.get(location) ?? {};
      if (!state || state === snapshot) return snapshot;
      const { protocol, metadata, schema, domains } = state;
      const empty = { files: async () => [], tombstones: async () => [], transactions: new Map() };
      return { location, protocol, metadata, schema, domains, version: -1, ...empty };
    });
  }

  async #planJob(job: JobManifest): Promise<void> {
    const table = this.#table(job.target);
    const sources = this.#tablesRead(job);
    for (const needed of [...sources, table]) await this.#define(needed);
    const after = [
      ...job.dependsOn.flatMap((name) => this.#jobTasks.get(name) ?? []),
      ...sources.flatMap((source) => source.lastTask ?? []),
    ];
    const task = await this.#findJobTask(job, table, sources);
    // A job with nothing to do passes its dependencies on to the jobs that wait for it.
    this.#jobTasks.set(job.name, task ? [this.#schedule(table, task, after)] : after);
    if (task && changesRows(task.step)) table.rowsChange = true;
  }

  async #findJobTask(
    job: JobManifest,
    table: PlannedTable,
    sources: readonly PlannedTable[],
  ): Promise<Task | undefined> {
    const broken = [table, ...sources].find(({ isBroken }) => isBroken);
    if (broken) return blockedTask(job, `waits for the errors in ${broken.manifest.name}`);
    const target = table.state;
    if (!target) return this.selected.changesDefinitions ? undefined : this.#withoutTable(job);

    const { context } = this;
    let task: Task | undefined;
    const succeeded = await this.#attempt(`Planning ${job.name}`, job.at("name"), async () => {
      const planned = await planJob(
        { context, job, table: table.manifest },
        {
          store: context.store,
          job,
          definition: definitionHash(job, this.project.variables),
          siblings: this.#jobsOf(job.target),
          runTime: context.runTime,
          override: this.selected.overrides.get(job),
        },
        {
          runs: table.runs,
          target,
          targetChanges: table.rowsChange,
          changingSources: sources
            .filter((source) => source.rowsChange || (source.isAltered && !source.snapshot))
            .map((source) => source.manifest.name),
          sourceIsAltered: sources.some((source) => source.isAltered),
          sample: this.options.sample,
          knownTable: (location) => this.#tablesByLocation.get(location)?.snapshot,
        },
      );
      this.diagnostics.push(...planned.diagnostics);
      table.isAltered ||= planned.target.metadata !== target.metadata;
      table.state = planned.target;
      task = planned.task;
    });
    return succeeded ? task : blockedTask(job, undefined);
  }

  #withoutTable(job: JobManifest): Task {
    const message = `Job "${job.name}" writes to "${job.target}", which does not exist, and --only leaves tables out.`;
    const fix = "Add tables to --only.";
    this.diagnostics.push({ severity: "error", code: "table-not-found", message, fix, ...job.at("target") });
    return blockedTask(job, undefined);
  }

  async #maintain(table: PlannedTable): Promise<void> {
    await this.#define(table);
    const { manifest, snapshot, state, rowsChange } = table;
    if (!state || table.isBroken) return;
    await this.#attempt(`Planning the upkeep of ${manifest.name}`, manifest.at("name"), async () => {
      const earlierSteps = this.tasks.map(({ task }) => task.step);
      const report = (diagnostic: Diagnostic): void => void this.diagnostics.push(diagnostic);
      const inputs = {
        project: this.project,
        snapshot,
        state,
        filesChange: rowsChange,
        earlierSteps,
        report,
      };
      // Rows must not expire when the job that was to archive them has failed.
      const readers = this.selected.jobs
        .filter((job) => this.#tablesRead(job).includes(table))
        .flatMap((job) => this.#jobTasks.get(job.name) ?? []);
      for (const task of await planMaintenance(this.context, manifest, inputs))
        this.#schedule(table, task, task.step.action === "expire" ? readers : []);
    });
  }

  #schedule(table: PlannedTable, task: Task, after: readonly ScheduledTask[]): ScheduledTask {
    table.lastTask = { task, after: table.lastTask ? [table.lastTask, ...after] : after };
    this.tasks.push(table.lastTask);
    return table.lastTask;
  }

  /** A user's mistake in one step becomes a diagnostic, so that the rest of the plan is still made. */
  async #attempt(activity: string, position: SourcePosition, work: () => Promise<void>): Promise<boolean> {
    this.options.signal?.throwIfAborted();
    this.options.onProgress?.(activity);
    try {
      await work();
      return true;
    } catch (error) {
      this.options.signal?.throwIfAborted();
      if (!(error instanceof DeltaformError)) throw error;
      this.diagnostics.push(error.toDiagnostic(position));
      return false;
    }
  }

  #table(name: string): PlannedTable {
    const table = this.#tables.get(name);
    if (!table) throw new Error(`Table ${name} was not observed.`);
    return table;
  }

  #tablesRead({ source }: JobManifest): PlannedTable[] {
    return [
      ...new Set(
        tablesFollowed(source).flatMap(({ location }) => this.#tablesByLocation.get(location) ?? []),
      ),
    ];
  }

  #jobsOf(table: string): JobManifest[] {
    return this.project.jobs.filter((job) => job.target === table);
  }
}

function isError(diagnostic: Diagnostic): boolean {
  return diagnostic.severity === "error";
}

function changesRows(step: Step): boolean {
  return (
    "rows" in step && (step.rows === null || step.rows.inserted + step.rows.updated + step.rows.deleted > 0)
  );
}

function blockedTask(job: JobManifest, reason: string | undefined): Task {
  const step: JobStep = {
    table: job.target,
    job: job.name,
    action: job.action.mode,
    reason,
    rows: null,
    hazards: [],
    blocked: true,
  };
  return { step, pins: null, run: () => Promise.reject(new Error("A blocked step is never run.")) };
}
