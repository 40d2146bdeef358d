// The rehearsal as the checks see it: its steps, which of them are blocked, and the tables that they leave.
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
  /** It is blocked, or waits for a step that is, so not even `--keep-going` runs it. */
  readonly isHeld: boolean;
}

export type Versions =
  | { readonly versions: ReadonlyMap<string, TableVersions> }
  | { readonly versions?: undefined; readonly unknownBecause: string };

export class RehearsedLake {
  /** The indexes of the steps that a check stands in the way of. */
  readonly blocked: Set<number> = new Set();

  constructor(
    readonly rehearsal: Rehearsal,
    private readonly planned: readonly ScheduledTask[],
    readonly tables: readonly CheckedTable[],
  ) {}

  /** The planned tasks, with the checks' blocks, and less the prepared results that running the checks has used up. */
  tasks(): ScheduledTask[] {
    return this.planned.map((planned, index) => {
      const task = holdsOpenWork(this.rehearsal.tasks[index] ?? planned) ? planned : withoutOpenWork(planned);
      return this.blocked.has(index) ? withStep(task, { blocked: true }) : task;
    });
  }

  /** Every step, with what the rehearsal has found so far. */
  steps(): LakeStep[] {
    const steps: LakeStep[] = [];
    for (const [index, { step, after }] of withRehearsal(this.planned, this.rehearsal, []).tasks.entries()) {
      const isHeld =
        Boolean(step.blocked) || this.blocked.has(index) || after.some((one) => steps[one]?.isHeld);
      steps.push({ index, step, isHeld });
    }
    return steps;
  }

  /** The steps that change these tables' rows or definitions. */
  stepsOn(names: readonly string[]): LakeStep[] {
    return this.steps().filter(({ step }) => names.includes(step.table) && traitsOf(step).changesContents);
  }

  block(steps: readonly LakeStep[]): void {
    for (const { index } of steps) this.blocked.add(index);
  }

  /** The check's tables as the plan leaves them, if the steps of `without` are not run. */
  async versionsFor({ tables, readsAll }: DueCheck, without: readonly LakeStep[] = []): Promise<Versions> {
    const versions = new Map<string, TableVersions>();
    for (const { manifest, snapshot, definition, failure } of this.tables) {
      const { name, location } = manifest;
      if (!tables.includes(name)) continue;
      const before = readsAll ? undefined : snapshot;
      const steps = this.stepsOn([name]);
      const running = steps.filter(({ index }) => !without.some((other) => other.index === index));
      if (running.length < steps.length) {
        if (running.some(({ step }) => changesRows(step) || replacesRows(step)))
          return { unknownBecause: `only some of the steps of ${name} can run` };
        const created =
          running.length > 0 ? definition && projectState(location, definition, undefined) : undefined;
        versions.set(name, { before, after: snapshot ?? created });
        continue;
      }
      const after = steps.length > 0 ? await this.rehearsal.tableAfter(name) : { snapshot };
      if (after.unknownBecause !== undefined) return { unknownBecause: after.unknownBecause };
      versions.set(name, { before, after: after.snapshot, failure });
    }
    return { versions };
  }

  /** The tables with the definitions that the plan gives them, and no rows. */
  emptyVersions(): Map<string, TableVersions> {
    return new Map(
      this.tables.map(({ manifest, definition, failure }) => [
        manifest.name,
        { after: definition && projectState(manifest.location, definition, undefined), failure },
      ]),
    );
  }
}
