import { type Diagnostic, hasErrors, type SourcePosition } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import type { Snapshot } from "../delta/table-state.js";
import type { StructType } from "../delta/types.js";
import { tablesFollowed } from "../manifest/job/source-tables.js";
import type { JobManifest, Project, TableManifest } from "../manifest/model.js";
import { definitionHash } from "../progress/definition-hash.js";
import type { JobRequest } from "../progress/job-context.js";
import { afterFirstBatch } from "../progress/job-context.js";
import type { CheckedTable } from "./checks/due-checks.js";
import type { PlanContext } from "./context.js";
import { planDefinition } from "./definition/plan-definition.js";
import { inferSchema, planJob } from "./jobs/plan-job.js";
import { planQuarantine } from "./jobs/plan-quarantine.js";
import { growsColumns } from "./jobs/schema-change.js";
import { planMaintenance } from "./maintenance/plan-maintenance.js";
import type { ObservedTable } from "./observe-table.js";
import { explainedJobs, orderAroundFirstSteps } from "./origin/lineage.js";
import { followsChanges, pinnedOrigin, planClone } from "./origin/plan-clone.js";
import { changesRows } from "./plan.js";
import {
  blockedTask,
  changeRows,
  definitionContext,
  type PlannedTable,
  startFrom,
  untouched,
} from "./planned-table.js";
import { type FirstStep, uncommittedSnapshot } from "./projection.js";
import type { Rehearsal } from "./rehearsal/rehearsal.js";
import { tablesReadLater } from "./rehearsal/tables-read-later.js";
import type { RemainingWork } from "./saved/remaining-work.js";
import type { Selected } from "./selection.js";
import type { ScheduledTask, Task } from "./task.js";
import {
  assertRestoreComesFirst,
  findDueRestore,
  nothingToRestore,
  planRestore,
} from "./undo/plan-restore.js";

export interface PlannerOptions {
  /** Changed rows of each kind to show for each job. */
  readonly sample?: number;
  /** Plans only what is left of a saved plan. */
  readonly remaining?: RemainingWork;
  readonly signal?: AbortSignal;
  /** Hears what is being planned, in words. */
  readonly onProgress?: (activity: string) => void;
}

/** Plans each step in running order, on the state that the steps before it leave. */
export class Planner {
  readonly tasks: ScheduledTask[] = [];
  readonly diagnostics: Diagnostic[] = [];
  readonly #tables = new Map<string, PlannedTable>();
  readonly #tablesByLocation = new Map<string, PlannedTable>();
  /** For each job, the tasks that its dependants wait for. */
  readonly #jobTasks = new Map<string, readonly number[]>();
  readonly #readLater: ReadonlySet<string>;

  constructor(
    private readonly context: PlanContext,
    private readonly project: Project,
    tables: readonly ObservedTable[],
    private readonly selected: Selected,
    private readonly options: PlannerOptions,
    private readonly rehearsal: Rehearsal,
  ) {
    this.#readLater = tablesReadLater(selected);
    for (const observed of tables) {
      const table = untouched(observed);
      this.#tables.set(observed.manifest.name, table);
      this.#tablesByLocation.set(observed.manifest.location, table);
    }
  }

  async planAll(): Promise<void> {
    const { project, selected } = this;
    const isToBeCloned = ({ name, from }: TableManifest): boolean =>
      from?.kind === "clone" && this.#tables.has(name) && !this.#table(name).snapshot;
    const targets = new Set(selected.jobs.map((job) => job.target));
    for (const [name, table] of this.#tables)
      if (!targets.has(name) && !isToBeCloned(table.manifest)) await this.#define(table);
    for (const job of orderAroundFirstSteps(project, selected.jobs, isToBeCloned)) await this.#planJob(job);
    for (const table of this.#tables.values()) await this.#define(table);
    for (const { name } of selected.maintained) await this.#maintain(this.#table(name));
    await this.#rehearse(true);
  }

  /** The observed tables, each with the definition that the planned steps leave it. */
  definedTables(): CheckedTable[] {
    return Array.from(this.#tables.values(), ({ manifest, snapshot, failure, state, isBroken }) => ({
      ...{ manifest, snapshot, failure },
      definition: isBroken ? snapshot : state,
    }));
  }

  #rehearse(isFinished: boolean): Promise<void> {
    return this.rehearsal.catchUp(this.tasks, (table) => this.#readLater.has(table), isFinished);
  }

  /** Work that the rehearsal is going to need is kept, as it is for an apply. */
  #contextFor({ manifest }: PlannedTable, job?: JobManifest): PlanContext {
    const isNeeded =
      this.rehearsal.isOn &&
      this.#readLater.has(manifest.name) &&
      this.context.engineName(job) === "embedded";
    return isNeeded ? { ...this.context, keepsWork: true } : this.context;
  }

  /** Plans a table's restore, clone or conversion and then its definition, unless that is done. */
  async #define(table: PlannedTable): Promise<void> {
    if (table.isDefined) return;
    const { manifest, snapshot, failure } = table;
    table.isDefined = true;
    if (this.options.remaining?.hasTable(manifest.name) === false) return;
    if (failure) {
      this.diagnostics.push(failure);
      table.isBroken = true;
      return;
    }
    if (snapshot) await this.#restore(table);
    if (table.isBroken || !this.selected.changesDefinitions) return;
    if (!snapshot && manifest.from) {
      await this.#originate(
        table,
        pinnedOrigin(manifest.from, this.options.remaining?.cloneVersion(manifest.name)),
      );
      if (!table.state) return;
    }
    const activity = `Planning ${manifest.name}`;
    if (!(await this.#attempt(activity, manifest.at("name"), () => this.#alter(table))))
      table.isBroken = true;
  }

  async #restore(table: PlannedTable): Promise<void> {
    let first: JobManifest | undefined;
    for (const job of this.selected.jobs) {
      if (job.action.mode !== "restore" || job.target !== table.manifest.name || this.#isLeftOut(job))
        continue;
      const succeeded = await this.#attempt(`Planning ${job.name}`, job.at("restore"), async () => {
        const { runs } = table;
        const due = await findDueRestore(this.context.store, this.#request(job), runs);
        if (!due || !runs) return;
        assertRestoreComesFirst(job, first, (name) => this.#jobTasks.has(name));
        const after = job.dependsOn.flatMap((name) => this.#jobTasks.get(name) ?? []);
        this.#jobTasks.set(job.name, [this.#begin(table, await planRestore(this.context, due, runs), after)]);
        first = job;
      });
      if (succeeded) continue;
      table.isBroken = true;
      this.#jobTasks.set(job.name, [this.#schedule(table, blockedTask(job, undefined), [])]);
    }
  }

  async #originate(table: PlannedTable, from: NonNullable<TableManifest["from"]>): Promise<void> {
    const { manifest } = table;
    const source = from.kind === "clone" ? this.#tablesByLocation.get(from.source.location) : undefined;
    const followed =
      from.kind === "clone" && followsChanges(from.source, source?.snapshot) ? source : undefined;
    if (followed) await this.#define(followed);
    // The source's errors are reported with it. Without any, it is waiting for its own first input.
    table.isBroken = followed?.isBroken ?? false;
    if (followed && (followed.isBroken || !followed.state)) return;
    table.isBroken = !(await this.#attempt(`Planning ${manifest.name}`, manifest.at("from"), async () => {
      const after = followed?.lastTask === undefined ? [] : [followed.lastTask];
      const step =
        from.kind === "clone"
          ? await planClone(this.context, {
              manifest,
              ...from,
              pending: after.length > 0 ? followed?.state : undefined,
            })
          : await (await import("./origin/plan-conversion.js")).planConversion(this.context, manifest);
      const scheduled = this.#begin(table, step, after);
      source?.clones.push(scheduled);
    }));
  }

  #begin(table: PlannedTable, step: FirstStep, after: readonly number[]): number {
    this.diagnostics.push(...(step.diagnostics ?? []));
    startFrom(table, step);
    return this.#schedule(table, step.task, after);
  }

  async #alter(table: PlannedTable): Promise<void> {
    const { manifest } = table;
    const base = table.runs?.snapshot;
    const jobs = this.project.jobs.filter((job) => job.target === manifest.name);
    const firstLoad = base || manifest.columns ? undefined : jobs.find((job) => job.source);
    const inferredSchema = firstLoad && (await this.#inferSchema(firstLoad));
    if (firstLoad && !inferredSchema) return;
    await this.#rehearse(false);
    const planned = await planDefinition(definitionContext(this.#contextFor(table), table), manifest, base, {
      keepUndeclaredColumns: growsColumns(jobs),
      inferredSchema,
      awaitsFiles: table.isProvisional,
    });
    this.diagnostics.push(...planned.diagnostics);
    table.state = planned.projected;
    table.isBroken = planned.projected === undefined || hasErrors(planned.diagnostics);
    if (!planned.task) return;
    this.#schedule(table, planned.task, []);
    table.isAltered = true;
    if (planned.replacesFiles) changeRows(table);
  }

  async #inferSchema(job: JobManifest): Promise<StructType | undefined> {
    for (const table of this.#tablesRead(job)) await this.#define(table);
    return inferSchema(
      this.context,
      this.#request(job),
      (location) => this.#asSource(location),
      (warning) => void this.diagnostics.push(warning),
    );
  }

  /** A declared table as a job's source: once a step alters it, only its definition is known. */
  #asSource(location: string): Snapshot | undefined {
    const { state, snapshot, isAltered } = this.#tablesByLocation.get(location) ?? {};
    if (!state || !isAltered) return snapshot;
    const altered = uncommittedSnapshot(location, state, []);
    return { ...altered, version: snapshot?.version ?? altered.version };
  }

  async #planJob(job: JobManifest): Promise<void> {
    const table = this.#table(job.target);
    const sources = this.#tablesRead(job);
    for (const needed of [...sources, table]) await this.#define(needed);
    // A restore was planned with its table.
    if (this.#jobTasks.has(job.name)) return;
    const after = [
      ...job.dependsOn.flatMap((name) => this.#jobTasks.get(name) ?? []),
      ...sources.flatMap((source) => source.lastTask ?? []),
    ];
    const task = this.#isLeftOut(job) ? undefined : await this.#findJobTask(job, table, sources);
    // A job with nothing to do passes its dependencies on to the jobs that wait for it.
    this.#jobTasks.set(job.name, task ? [this.#schedule(table, task, after)] : after);
    if (task && changesRows(task.step)) changeRows(table);
    if (job.badRows) await this.#deliverBadRows(job, task, this.#table(job.badRows.quarantine));
  }

  /** Rows that cannot be delivered yet stay with the job's target, for a later plan. */
  async #deliverBadRows(
    job: JobManifest,
    jobTask: Task | undefined,
    quarantine: PlannedTable,
  ): Promise<void> {
    await this.#define(quarantine);
    const isReviewed = this.options.remaining?.steps.some(
      (step) => "fromJob" in step && step.fromJob === job.name,
    );
    if (!quarantine.state || quarantine.isBroken || isReviewed === false) return;
    await this.#attempt(`Planning the bad rows of ${job.name}`, job.at("badRows"), async () => {
      const target = this.#table(job.target);
      const task = await planQuarantine(job, jobTask?.step, target, quarantine);
      if (!task) return;
      this.#schedule(quarantine, task, target.lastTask === undefined ? [] : [target.lastTask]);
      changeRows(quarantine);
    });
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

    await this.#rehearse(false);
    // Work counted on a guess at the table must not be kept for apply.
    const context = table.isProvisional ? { ...this.context, preview: false } : this.#contextFor(table, job);
    const request = this.#request(job);
    let task: Task | undefined;
    const succeeded = await this.#attempt(`Planning ${job.name}`, job.at("name"), async () => {
      if (await findDueRestore(context.store, request, table.runs)) throw nothingToRestore(job);
      const planned = await planJob({ context, job, table: table.manifest }, request, {
        runs: table.runs,
        target,
        // Spark reads committed versions, which a restore or clone has yet to make.
        targetChanges:
          table.filesAreStale ||
          (context.engineName(job) === "spark" && table.runs?.snapshot !== table.snapshot),
        changingSources: sources
          .filter((source) => source.rowsChange || (source.isAltered && !source.snapshot))
          .map((source) => source.manifest.name),
        alteredSources: sources.filter((source) => source.isAltered).map((source) => source.manifest.name),
        observedVersion: table.snapshot?.version ?? -1,
        sample: this.options.sample,
        quarantine: job.badRows && this.#table(job.badRows.quarantine).manifest.location,
        knownTable: (location) => this.#asSource(location),
      });
      this.diagnostics.push(...planned.diagnostics);
      table.isAltered ||= planned.target.metadata !== target.metadata;
      table.state = planned.target;
      task = planned.task;
    });
    return succeeded ? task : blockedTask(job, undefined);
  }

  #request(job: JobManifest): JobRequest {
    const { context, project, selected } = this;
    const remaining = this.options.remaining?.job(job, (name) => {
      const table = this.#tables.get(name);
      return name === job.target || Boolean(table?.rowsChange || table?.isAltered);
    });
    const request: JobRequest = {
      job,
      definition: definitionHash(job, project.variables),
      siblings: explainedJobs(project, job),
      runTime: context.runTime,
      override: selected.overrides.get(job),
      pinnedSource: remaining?.source,
    };
    return remaining?.hasBegun ? afterFirstBatch(request) : request;
  }

  #isLeftOut(job: JobManifest): boolean {
    return this.options.remaining?.hasJob(job.name) === false;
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
    await this.#attempt(`Planning the maintenance of ${manifest.name}`, manifest.at("name"), async () => {
      const earlierSteps = this.tasks.map(({ step }) => step);
      const report = (diagnostic: Diagnostic): void => void this.diagnostics.push(diagnostic);
      const inputs = {
        project: this.project,
        snapshot,
        state,
        filesChange: rowsChange,
        earlierSteps,
        remaining: this.options.remaining?.maintenance(manifest.name),
        report,
      };
      // Rows must not expire when the job that was to archive them has failed.
      const readers = this.selected.jobs
        .filter((job) => this.#tablesRead(job).includes(table))
        .flatMap((job) => this.#jobTasks.get(job.name) ?? []);
      for (const task of await planMaintenance(this.context, manifest, inputs))
        this.#schedule(table, task, [...table.clones, ...(task.step.action === "expire" ? readers : [])]);
    });
  }

  #schedule(table: PlannedTable, task: Task, after: readonly number[]): number {
    const previous = table.lastTask === undefined ? [] : [table.lastTask];
    table.lastTask = this.tasks.push({ ...task, after: [...previous, ...after] }) - 1;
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
}
