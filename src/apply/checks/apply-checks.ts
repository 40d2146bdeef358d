// The checks of one apply. A plan's verdict stands if the tables turn out as rehearsed; otherwise the check runs again.
import { groupedBy } from "../../core/collections.js";
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError, messageOf } from "../../core/errors.js";
import { definitionChanged } from "../../delta/commit/definition-actions.js";
import { findSnapshot, loadSnapshot } from "../../delta/snapshot.js";
import { projectState, type TableState } from "../../delta/table-state.js";
import { positionOfCheck } from "../../diff/desired-checks.js";
import type { CheckResult } from "../../operations/checks/check.js";
import {
  blocks,
  ChecksFailedError,
  isAbout,
  unknownResult,
  type Verdict,
  worstVerdicts,
} from "../../operations/checks/verdict.js";
import { type CheckedTable, type DueCheck, dueChecks } from "../../plan/checks/due-checks.js";
import {
  digestOf,
  type Judging,
  judgeTables,
  placed,
  type TableVersions,
} from "../../plan/checks/judge-tables.js";
import type { JudgedCheck } from "../../plan/checks/planned-checks.js";
import { observeTables } from "../../plan/observe-table.js";
import { traitsOf } from "../../plan/step-traits.js";
import type { PreparedPlan, Task } from "../../plan/task.js";
import type { AppliedStep } from "../report.js";

export interface AppliedChecks {
  readonly results: readonly CheckResult[];
  /** Less the errors that have already failed a step. */
  readonly diagnostics: readonly Diagnostic[];
}

export class ApplyChecks {
  readonly #verdicts: Verdict[] = [];
  readonly #judged: JudgedCheck[];
  readonly #tables: ReadonlyMap<string, CheckedTable>;
  readonly #judging: Judging;

  constructor(
    private readonly prepared: PreparedPlan,
    signal: AbortSignal | undefined,
  ) {
    const { checks, context } = prepared;
    this.#judged = [...(checks?.judged ?? [])];
    this.#tables = new Map(checks?.tables.map((table) => [table.manifest.name, table]));
    this.#judging = { engine: context.embeddedEngine, sample: checks?.sample, signal };
  }

  /** Takes the verdicts that a step's commits got. */
  record(verdicts: readonly Verdict[] = []): void {
    for (const verdict of verdicts) {
      const table = this.#tables.get(verdict.result.table);
      this.#verdicts.push(table ? placed(verdict, table.manifest) : verdict);
    }
  }

  /** Keeps an alter from storing a check that the table's rows fail, since later plans would trust those rows. */
  async beforeStep(task: Task): Promise<void> {
    if (task.kind !== "definition") return;
    const { manifest, comparison } = task.work;
    const due =
      this.prepared.checks?.due.filter((one) => one.isTriedByAlter && one.manifest.name === manifest.name) ??
      [];
    const latest =
      due.length > 0 ? await findSnapshot(this.prepared.context.store, manifest.location) : undefined;
    if (!latest || definitionChanged(comparison.snapshot, latest)) return;
    const after = projectState(manifest.location, comparison.diff.after, latest);
    const verdicts: Verdict[] = [];
    for (const one of due)
      verdicts.push(await this.#judge(one, new Map([[manifest.name, { after }]]), [after]));
    if (verdicts.some(blocks)) throw new ChecksFailedError(verdicts);
  }

  /** Judges the lake as the steps have left it. */
  async finish(steps: readonly AppliedStep[]): Promise<AppliedChecks> {
    // A job that failed may have committed some of its batches.
    const ran = steps.flatMap((step) => {
      if (step.status === "failed" && traitsOf(step).category === "job") return { ...step, rows: null };
      return step.status === "applied" ? step : [];
    });
    const unfinished = new Set(
      steps.flatMap(({ table, status }) => (status === "failed" || status === "skipped" ? table : [])),
    );
    const late = ran.length > 0 && this.#tables.size > 0 ? await this.#judgeResult(ran, unfinished) : [];
    const early = this.#verdicts.filter((verdict) => !blocks(verdict));
    // Under --keep-going, what blocked a part of the plan belongs in the report too.
    const planned = (this.prepared.plan.checks ?? []).flatMap((result) =>
      result.passed === false && result.severity === "error" ? { result } : [],
    );
    return {
      results: worstVerdicts([...this.#verdicts, ...late, ...planned]).map(({ result }) => result),
      diagnostics: worstVerdicts([...early, ...late]).flatMap(({ diagnostic }) => diagnostic ?? []),
    };
  }

  /** `unfinished` are the tables with a step that failed or was left out. */
  async #judgeResult(ran: readonly AppliedStep[], unfinished: ReadonlySet<string>): Promise<Verdict[]> {
    const manifests = Array.from(this.#tables.values(), ({ manifest }) => manifest);
    const observed = await observeTables(this.prepared.context.store, manifests);
    const latest = new Map(observed.map((table) => [table.manifest.name, table]));
    const byTable = groupedBy(ran, ({ table }) => table);
    const tables = Array.from(this.#tables, ([name, table]): CheckedTable => {
      const steps = byTable.get(name);
      return {
        ...table,
        definition: steps ? (latest.get(name)?.snapshot ?? table.definition) : table.snapshot,
        wasOvertaken: steps?.some(({ warning }) => warning?.code === "commit-in-between"),
      };
    });
    const verdicts: Verdict[] = [];
    for (const due of dueChecks(tables, ran)) {
      const { name } = due.manifest;
      if (due.isAnsweredByCommits && (unfinished.has(name) || this.#verdicts.some(isAbout(name, due.check))))
        continue;
      const versions = new Map<string, TableVersions>();
      for (const { manifest, snapshot, failure } of due.tables.flatMap((one) => latest.get(one) ?? [])) {
        const before = due.readsAll ? undefined : this.#tables.get(manifest.name)?.snapshot;
        versions.set(manifest.name, { before, after: snapshot, failure });
      }
      const steps = due.tables.flatMap((one) => byTable.get(one) ?? []);
      verdicts.push(await this.#judgeCommitted(due, versions, steps));
    }
    return verdicts;
  }

  async #judgeCommitted(
    due: DueCheck,
    versions: ReadonlyMap<string, TableVersions>,
    ran: readonly AppliedStep[],
  ): Promise<Verdict> {
    const { manifest, check } = due;
    const { store } = this.prepared.context;
    // Compaction gives the rows other files, so each table is compared as our last change of its rows left it.
    const leftByUs = async (name: string): Promise<TableState | undefined> => {
      const { after } = versions.get(name) ?? {};
      const steps = ran.filter((step) => step.table === name && traitsOf(step).commits);
      const last = steps.findLast((step) => traitsOf(step).changesContents);
      const isCompacted = steps.at(-1) !== last && last?.version !== undefined;
      return after && isCompacted
        ? loadSnapshot(store, after.location, { version: last.version }).catch(() => after)
        : after;
    };
    try {
      const verdict = await this.#judge(due, versions, await Promise.all(due.tables.map(leftByUs)));
      if (!verdict.diagnostic || !blocks(verdict)) return verdict;
      const fix =
        "The changes are committed. Correct the data, or take them back with deltaform rollback; deltaform check runs the check again.";
      return { ...verdict, diagnostic: { ...verdict.diagnostic, fix } };
    } catch (error) {
      const isInterrupted = this.#judging.signal?.aborted;
      if (!isInterrupted && !(error instanceof DeltaformError)) throw error;
      const diagnostic: Diagnostic = {
        severity: "error",
        code: isInterrupted ? "interrupted" : "check-not-run",
        message: `Check ${check.name} of ${manifest.name} was not run on what this apply committed. ${isInterrupted ? "The apply was interrupted." : messageOf(error)}`,
        fix: "Run deltaform check.",
        ...positionOfCheck(manifest, check.name),
      };
      return { result: unknownResult(manifest.name, check), diagnostic };
    }
  }

  /** `compared` are the check's tables, in a state that an earlier verdict may have been about. */
  async #judge(
    { manifest, check }: DueCheck,
    versions: ReadonlyMap<string, TableVersions>,
    compared: readonly (TableState | undefined)[],
  ): Promise<Verdict> {
    const digest = await digestOf(compared);
    const isSame = isAbout(manifest.name, check);
    const known = this.#judged.find((one) => one.digest === digest && isSame(one.verdict));
    const verdict = known?.verdict ?? (await judgeTables(this.#judging, manifest, check, versions));
    this.#judged.push({ verdict, digest });
    return verdict;
  }
}
