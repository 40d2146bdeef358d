// The rehearsal as the checks see it: its steps, which of them are blocked, and the tables that they leave.
import { groupedBy } from "../../core/collections.js";
import { projectState } from "../../delta/table-state.js";
import { changesRows, type Step } from "../plan.js";
import type { Rehearsal } from "../rehearsal/rehearsal.js";
import { withRehearsal } from "../rehearsal/rehearsed-tasks.js";
import { traitsOf } from "../step-traits.js";
import { holdsOpenWork, type ScheduledTask, withoutOpenWork, withStep } from "../task.js";
import { type CheckedTable, type DueCheck, replacesRows } from "./due-checks.js";
import type { TableVersions } from "./judge-tables.js";

export interface LakeStep {
  readonly index: number;
  readonly step: Step;
}

export type Versions =
  | { readonly versions: ReadonlyMap<string, TableVersions> }
  | { readonly versions?: undefined; readonly unknownBecause: string };

export class RehearsedLake {
  readonly #tables: ReadonlyMap<string, CheckedTable>;
  readonly #results = new Map<string, Awaited<ReturnType<Rehearsal["tableAfter"]>>>();
  /** The indexes of the steps that a check stands in the way of. */
  readonly #blocked = new Set<number>();
  #shown: readonly ScheduledTask[] = [];
  #byTable: ReadonlyMap<string, readonly LakeStep[]> = new Map();
  /** Worked out again after a block. */
  #held: readonly boolean[] | undefined;

  constructor(
    readonly rehearsal: Rehearsal,
    private readonly planned: readonly ScheduledTask[],
    tables: readonly CheckedTable[],
  ) {
    this.#tables = new Map(tables.map((table) => [table.manifest.name, table]));
    this.#readOutcomes();
  }

  /** Puts these tables' steps on the overlay, which may show errors in them. */
  async rehearse(names: readonly string[]): Promise<void> {
    const pending = [...new Set(names)].filter(
      (name) => !this.#results.has(name) && this.stepsOn([name]).length > 0,
    );
    for (const name of pending) this.#results.set(name, await this.rehearsal.tableAfter(name));
    if (pending.length > 0) this.#readOutcomes();
  }

  /** The planned tasks, with the checks' blocks, and less the prepared results that running the checks has used up. */
  tasks(): ScheduledTask[] {
    return this.planned.map((planned, index) => {
      const task = holdsOpenWork(this.rehearsal.tasks[index] ?? planned) ? planned : withoutOpenWork(planned);
      return this.#blocked.has(index) ? withStep(task, { blocked: true }) : task;
    });
  }

  /** Every step, with what the rehearsal has found. */
  steps(): Step[] {
    return this.#shown.map(({ step }) => step);
  }

  /** The steps that change these tables' rows or definitions. */
  stepsOn(names: readonly string[]): LakeStep[] {
    return names.flatMap((name) => this.#byTable.get(name) ?? []);
  }

  block(steps: readonly LakeStep[]): void {
    for (const { index } of steps) this.#blocked.add(index);
    this.#held = undefined;
  }

  /** Whether the step is blocked or waits for one that is, so that not even `--keep-going` runs it. */
  isHeld({ index }: LakeStep): boolean {
    this.#held ??= this.#shown.reduce<boolean[]>((held, { step, after }, at) => {
      held.push(Boolean(step.blocked) || this.#blocked.has(at) || after.some((one) => held[one]));
      return held;
    }, []);
    return this.#held[index] ?? false;
  }

  /** The check's tables, once rehearsed, as the plan leaves them if the steps of `without` are not run. */
  versionsFor(due: DueCheck, without: readonly LakeStep[] = []): Versions {
    const versions = new Map<string, TableVersions>();
    for (const { manifest, snapshot, definition, failure } of this.#tablesOf(due)) {
      const { name, location } = manifest;
      const before = due.readsAll ? undefined : snapshot;
      const steps = this.stepsOn([name]);
      const running = steps.filter((step) => !without.includes(step));
      if (running.length === steps.length) {
        const result = this.#results.get(name) ?? { snapshot };
        if (result.unknownBecause !== undefined) return { unknownBecause: result.unknownBecause };
        versions.set(name, { before, after: result.snapshot, failure });
      } else if (running.some(({ step }) => changesRows(step) || replacesRows(step))) {
        return { unknownBecause: `only some of the steps of ${name} can run` };
      } else {
        const isDefined = definition && running.length > 0;
        versions.set(name, {
          before,
          after: isDefined ? projectState(location, definition, snapshot) : snapshot,
        });
      }
    }
    return { versions };
  }

  /** The check's tables with the definitions that the plan gives them, and no rows. One that is not declared is absent. */
  emptyVersions(due: DueCheck): Map<string, TableVersions> {
    return new Map(
      this.#tablesOf(due).map(({ manifest, definition, failure }) => [
        manifest.name,
        { after: definition && projectState(manifest.location, definition, undefined), failure },
      ]),
    );
  }

  #tablesOf({ tables }: DueCheck): CheckedTable[] {
    return tables.flatMap((name) => this.#tables.get(name) ?? []);
  }

  #readOutcomes(): void {
    this.#shown = withRehearsal(this.planned, this.rehearsal, []).tasks;
    const steps = this.#shown.flatMap(({ step }, index) =>
      traitsOf(step).changesContents ? { index, step } : [],
    );
    this.#byTable = groupedBy(steps, ({ step }) => step.table);
    this.#held = undefined;
  }
}
