// Which checks must judge the lake as a whole plan leaves it, because no single commit can answer for them.
import { groupedBy } from "../../core/collections.js";
import type { TableDefinition } from "../../delta/table-state.js";
import { formatName, sameName } from "../../delta/types.js";
import type { Change } from "../../diff/change.js";
import type { TableManifest } from "../../manifest/model.js";
import { tablesRead } from "../../operations/checks/run-check.js";
import { checkProperties, type NamedCheck, readableChecks } from "../../operations/checks/stored-checks.js";
import type { ObservedTable } from "../observe-table.js";
import { changesRows, type Step } from "../plan.js";
import { traitsOf } from "../step-traits.js";

export interface CheckedTable extends ObservedTable {
  /** Its definition after the steps. `snapshot` is the table before them. */
  readonly definition?: TableDefinition;
  /** Another writer got in between a step's checks and Spark's commit. */
  readonly wasOvertaken?: boolean;
}

export interface DueCheck {
  readonly manifest: TableManifest;
  readonly check: NamedCheck;
  /** The tables that it reads, its own first. */
  readonly tables: readonly string[];
  /** It is added or edited by these steps. */
  readonly isNew: boolean;
  /** It is new, or columns that it may use are changing, so it may not run at all. */
  readonly mayBeBroken: boolean;
  /** What the tables were like before says nothing, so all their rows must be read. */
  readonly readsAll: boolean;
  /** Its table is new, and all the rows come in commits that it judges. It needs running only if there are none. */
  readonly isAnsweredByCommits: boolean;
  /** No step changes its rows, so an apply can try it before the commit that stores it. */
  readonly isTriedByAlter: boolean;
}

/** `steps` are those that a plan has, or that an apply has run. */
export function dueChecks(tables: readonly CheckedTable[], steps: readonly Step[]): DueCheck[] {
  const byTable = groupedBy(steps, ({ table }) => table);
  return tables.flatMap((table) =>
    checksOf(table.definition).flatMap(
      (check) => dueCheck(table, check, (name) => byTable.get(name) ?? []) ?? [],
    ),
  );
}

export function checksOf(definition: TableDefinition | undefined): NamedCheck[] {
  return definition ? readableChecks(definition.metadata) : [];
}

/** Whether the step's executor holds each of its commits to the checks that read its table alone. */
export function checksItsCommits(step: Step): boolean {
  return step.action === "expire" || (traitsOf(step).category === "job" && step.action !== "restore");
}

function dueCheck(
  { manifest, snapshot, definition, wasOvertaken = false }: CheckedTable,
  check: NamedCheck,
  stepsOf: (table: string) => readonly Step[],
): DueCheck | undefined {
  const { rule, name, tolerate } = check;
  const tables = tablesRead(manifest.name, rule);
  const steps = stepsOf(manifest.name);
  const all = tables.flatMap(stepsOf);
  const parentSteps = rule.kind === "references" ? stepsOf(rule.table) : [];
  const stored = (table: TableDefinition | undefined): string | undefined =>
    table && checkProperties(table.metadata).get(name);

  const isNew = stored(snapshot) !== stored(definition);
  // The diff has already looked at the columns that a check names in its own table.
  const mayBeBroken =
    isNew ||
    (rule.kind === "sql" && all.flatMap(changedColumns).length > 0) ||
    (rule.kind === "references" &&
      parentSteps
        .flatMap(changedColumns)
        .some((changed) => rule.to.some((column) => sameName(formatName(column), changed))));
  const isUnknown = mayBeBroken || wasOvertaken || all.some(replacesRows);
  const isShare = tolerate !== undefined && "percent" in tolerate;
  const isAffected =
    tables.length === 1
      ? steps.some((step) => changesRows(step) && !checksItsCommits(step))
      : rule.kind === "references"
        ? steps.some(isShare ? changesRows : writesRows) || parentSteps.some(removesRows)
        : all.some(changesRows);
  if (!isUnknown && !isAffected) return undefined;
  // A vacuum may delete the files that show which parent rows have gone.
  const losesOldFiles =
    parentSteps.some(removesRows) && parentSteps.some(({ action }) => action === "vacuum");
  const readsAll = isUnknown || losesOldFiles || tables.length === 1;
  const [first, ...rest] = tables.length === 1 ? steps.filter((step) => traitsOf(step).changesContents) : [];
  const isAnsweredByCommits = first?.action === "create" && rest.every(checksItsCommits) && !wasOvertaken;
  const isTriedByAlter = first?.action === "alter" && rest.length === 0;
  return { manifest, check, tables, isNew, mayBeBroken, readsAll, isAnsweredByCommits, isTriedByAlter };
}

/** The table gets rows, or values, that did not come through its checks. */
export function replacesRows(step: Step): boolean {
  if (checksItsCommits(step)) return changedColumns(step).length > 0;
  return ["clone", "convert", "restore", "rewrite"].includes(step.action);
}

function writesRows(step: Step): boolean {
  return "rows" in step && (step.rows === null || step.rows.inserted + step.rows.updated > 0);
}

function removesRows(step: Step): boolean {
  if (!("rows" in step)) return false;
  // An append that replaces changed files has the hazard, whether or not it is counted.
  const mayRemove = step.action !== "append" || step.hazards.some(({ code }) => code === "deletes-rows");
  return step.rows === null ? mayRemove : step.rows.updated + step.rows.deleted > 0;
}

/** The columns that a step drops, renames or retypes, under their old and new names. */
function changedColumns(step: Step): string[] {
  const changes: readonly Change[] = ("changes" in step && step.changes) || [];
  return changes.flatMap((change) => {
    if (change.kind === "renameColumn") return [change.from, change.column];
    const isLost =
      change.kind === "dropColumn" || (change.kind === "alterColumn" && change.attribute === "type");
    return isLost ? [change.column] : [];
  });
}
