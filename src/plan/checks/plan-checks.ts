// Runs a plan's checks on the rehearsed lake, and blocks the steps that would break one.
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import type { TableDefinition } from "../../delta/table-state.js";
import { positionOfCheck } from "../../diff/desired-checks.js";
import type { Project, TableManifest } from "../../manifest/model.js";
import type { CheckResult } from "../../operations/checks/check.js";
import { readsOneTable } from "../../operations/checks/commit-checks.js";
import { assertRunsOnSpark } from "../../operations/checks/spark-limits.js";
import type { NamedCheck } from "../../operations/checks/stored-checks.js";
import {
  blocks,
  cannotRun,
  isAbout,
  unknownResult,
  type Verdict,
  worstVerdicts,
} from "../../operations/checks/verdict.js";
import { lacksScratchSpace } from "../../storage/scratch.js";
import { growsColumns } from "../jobs/schema-change.js";
import { changesRows, type Step } from "../plan.js";
import type { Rehearsal } from "../rehearsal/rehearsal.js";
import type { ScheduledTask } from "../task.js";
import { findCheckedTables } from "./checked-tables.js";
import { type CheckedTable, checksItsCommits, checksOf, type DueCheck, dueChecks } from "./due-checks.js";
import { holdBack } from "./hold-back.js";
import { digestOf, type Judging, judgeTables, placed } from "./judge-tables.js";
import { checksLeftOut } from "./left-out.js";
import type { JudgedCheck, PlannedChecks } from "./planned-checks.js";
import { RehearsedLake } from "./rehearsed-lake.js";

export interface CheckPlanning extends Judging {
  readonly project: Project;
  /** The selected tables. */
  readonly tables: readonly CheckedTable[];
  /** The tasks as they were planned, without what the rehearsal found. */
  readonly tasks: readonly ScheduledTask[];
  readonly rehearsal: Rehearsal;
  readonly changesDefinitions: boolean;
}

export interface CheckFindings {
  readonly planned: PlannedChecks;
  readonly results: readonly CheckResult[];
  readonly diagnostics: readonly Diagnostic[];
  /** Those that a check stands in the way of are blocked. */
  readonly tasks: readonly ScheduledTask[];
}

/** It may put more steps on the overlay, so read the rehearsal's outcomes only afterwards. */
export async function planChecks(planning: CheckPlanning): Promise<CheckFindings> {
  const { project, rehearsal, tables: selected, tasks, sample } = planning;
  const outline = tasks.map(({ step }) => step);
  const { tables, unselected } = await findCheckedTables(rehearsal.context.store, project, selected, outline);
  const lake = new RehearsedLake(rehearsal, tasks, tables);
  const written = tables.filter(
    (table) =>
      ownChecks(table).length > 0 &&
      lake.stepsOn([table.manifest.name]).some(({ step }) => checksItsCommits(step) && changesRows(step)),
  );
  await lake.rehearse(written.map(({ manifest }) => manifest.name));
  const steps = lake.steps();
  const due = dueChecks(tables, steps);
  await lake.rehearse(due.flatMap((one) => one.tables));

  const verdicts = tables.flatMap((table) => judgeCommits(lake, table));
  const judged: JudgedCheck[] = [];
  const failed = new Set<DueCheck>();
  const deferred = new Map<DueCheck, string>();
  for (const one of due) {
    const { manifest, check } = one;
    if (one.isAnsweredByCommits && verdicts.some(isAbout(manifest.name, check))) continue;
    const outcome = await judgeResult(planning, lake, one);
    verdicts.push(outcome.verdict);
    if ("digest" in outcome) judged.push(outcome);
    else deferred.set(one, outcome.reason);
    if (blocks(outcome.verdict)) failed.add(one);
  }
  // The steps of a check's other tables are blocked too if it still fails without these.
  for (const { manifest, readsAll } of failed)
    lake.block(lake.stepsOn([manifest.name]).filter(({ step }) => readsAll || changesRows(step)));
  const heldBack = await holdBack(planning, lake, due, failed);

  const worst = worstVerdicts(verdicts);
  const diagnostics = [
    ...unselected.flatMap(({ failure }) => failure ?? []),
    ...worst.flatMap(({ diagnostic }) => diagnostic ?? []),
    ...heldBack,
    ...[...deferred].flatMap(([one, reason]) => afterCommitWarning(lake, one, reason)),
    ...checksLeftOut(planning.changesDefinitions ? unselected : [...selected, ...unselected], steps),
  ];
  const results = worst.map(({ result }) => result);
  return { planned: { tables, due, judged, sample }, results, diagnostics, tasks: lake.tasks() };
}

function ownChecks({ manifest, definition }: CheckedTable): NamedCheck[] {
  return checksOf(definition).filter((check) => readsOneTable(manifest.name, check));
}

/** The executors check their own commits, on the overlay as anywhere else. */
function judgeCommits(lake: RehearsedLake, table: CheckedTable): Verdict[] {
  const { manifest, definition } = table;
  const checks = ownChecks(table);
  if (!definition || checks.length === 0) return [];
  const steps = lake.stepsOn([manifest.name]).filter(({ step }) => checksItsCommits(step));
  return steps.flatMap((one) => {
    const { changes, result } = lake.rehearsal.outcomes.get(one.index) ?? {};
    const verdicts = changes
      ? (result?.checks ?? []).map((verdict) => placed(verdict, manifest))
      : (changesRows(one.step) ? checks : []).map((check) =>
          leaveToCommit(one.step, manifest, definition, check),
        );
    if (verdicts.some(blocks)) lake.block([one]);
    return verdicts;
  });
}

function leaveToCommit(
  step: Step,
  manifest: TableManifest,
  definition: TableDefinition,
  check: NamedCheck,
): Verdict {
  try {
    if (step.engine === "spark") assertRunsOnSpark(manifest.name, check, definition);
    return { result: unknownResult(manifest.name, check) };
  } catch (error) {
    if (!(error instanceof DeltaformError)) throw error;
    return placed(cannotRun(manifest.name, check, error), manifest);
  }
}

/** Judges the lake as the plan leaves it, or gives the reason why only the apply can. */
async function judgeResult(
  planning: CheckPlanning,
  lake: RehearsedLake,
  due: DueCheck,
): Promise<JudgedCheck | { readonly verdict: Verdict; readonly reason: string }> {
  const { manifest, check, tables } = due;
  const known = lake.versionsFor(due);
  if (!known.versions)
    return { verdict: await tryWithoutRows(planning, lake, due), reason: known.unknownBecause };
  const verdict = await judgeTables(planning, manifest, check, known.versions);
  if (verdict.diagnostic && lacksScratchSpace(verdict.diagnostic)) {
    const reason = "it does not fit in the scratch space";
    return { verdict: { result: unknownResult(manifest.name, check) }, reason };
  }
  return { verdict, digest: await digestOf(tables.map((name) => known.versions.get(name)?.after)) };
}

/** A check that names a missing table or column must block the plan, and not fail once the steps are committed. */
async function tryWithoutRows(planning: CheckPlanning, lake: RehearsedLake, due: DueCheck): Promise<Verdict> {
  const { manifest, check, tables, mayBeBroken } = due;
  const jobs = planning.project.jobs.filter(({ target }) => tables.includes(target));
  const knowsColumns = lake.rehearsal.isOn || !growsColumns(jobs);
  const empty = lake.emptyVersions(due);
  const mayFail = (mayBeBroken && knowsColumns) || empty.size < tables.length;
  const tried = mayFail ? await judgeTables(planning, manifest, check, empty) : undefined;
  return tried?.result.failures === null ? tried : { result: unknownResult(manifest.name, check) };
}

function afterCommitWarning(lake: RehearsedLake, due: DueCheck, reason: string): Diagnostic[] {
  const { manifest, check, tables, isTriedByAlter } = due;
  if (isTriedByAlter || lake.stepsOn(tables).some((step) => lake.isHeld(step))) return [];
  return [
    {
      severity: "warning",
      code: "check-after-commit",
      message: `Check ${check.name} of ${manifest.name} can be run in full only after the steps are committed, because ${reason}.`,
      fix: "If it fails then, the apply fails, and deltaform rollback takes the changes back.",
      ...positionOfCheck(manifest, check.name),
    },
  ];
}
