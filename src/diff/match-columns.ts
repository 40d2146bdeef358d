// Which live field each declared column of one struct stands for.
import { closestMatch, didYouMean } from "../core/suggest.js";
import { type Field, formatName, formatType } from "../delta/types.js";
import type { ColumnManifest } from "../manifest/model.js";
import type { ColumnPath } from "../operations/definition/column-paths.js";
import { formatColumnPath } from "../sql/column-path.js";
import type { Findings } from "./findings.js";

export interface Level {
  readonly path: ColumnPath;
  readonly declared: readonly ColumnManifest[];
  readonly live: readonly Field[];
  /** The lower-case names that `dropColumns` lists at this level. */
  readonly dropped: ReadonlySet<string>;
}

export interface Matching {
  readonly sources: ReadonlyMap<ColumnManifest, Field>;
  /** Live fields that no declared column stands for, and that are not dropped. */
  readonly undeclared: readonly Field[];
}

export function matchColumns(level: Level, isNewTable: boolean, findings: Findings): Matching {
  const free = new Map(level.live.map((field) => [field.name.toLowerCase(), field]));
  const sources = new Map<ColumnManifest, Field>();
  const claim = (column: ColumnManifest, name: string): void => {
    const field = free.get(name.toLowerCase());
    if (field) sources.set(column, field);
    free.delete(name.toLowerCase());
  };

  for (const column of level.declared) claim(column, column.name);
  // A hint applies only while the table lacks the new name, so it is harmless once done.
  const hinted = level.declared.filter((column) => column.renamedFrom !== undefined);
  for (const column of hinted) if (!sources.has(column)) claim(column, column.renamedFrom ?? "");
  for (const name of level.dropped) free.delete(name);

  for (const column of level.declared) checkNotDropped(column, sources.get(column), level, findings);
  for (const column of hinted) {
    const rival = free.get(column.renamedFrom?.toLowerCase() ?? "");
    if (rival) reportRival(column, rival, level, findings);
    else if (!sources.has(column) && !isNewTable) reportUnusable(column, [...free.values()], level, findings);
  }
  return { sources, undeclared: [...free.values()] };
}

/** The newcomer that a vanishing field may have been renamed to: one spelt alike, or the only one of its type. */
export function likelySuccessor(
  field: Field,
  newcomers: readonly Pick<Field, "name" | "type">[],
): string | undefined {
  const sameType = newcomers.filter(({ type }) => formatType(type) === formatType(field.type));
  const spelledAlike = closestMatch(
    field.name,
    newcomers.map(({ name }) => name),
  );
  return spelledAlike ?? (sameType.length === 1 ? sameType[0]?.name : undefined);
}

export function suggestRename(field: Field, successor: string | undefined): string {
  if (successor === undefined) return "";
  return ` If ${formatName(successor)} is its new name, give that column renamedFrom: ${field.name} to keep the values.`;
}

function nameOf(level: Level, name: string): string {
  return formatColumnPath([...level.path, name]);
}

function checkNotDropped(
  column: ColumnManifest,
  source: Field | undefined,
  level: Level,
  findings: Findings,
): void {
  const name = [column.name, source?.name].find(
    (candidate) => candidate && level.dropped.has(candidate.toLowerCase()),
  );
  if (name === undefined) return;
  const role = name === column.name ? "declared" : `renamed to ${formatName(column.name)}`;
  findings.error(
    column.at("name"),
    "column-dropped-and-declared",
    `Column ${nameOf(level, name)} is ${role}, and also listed under dropColumns.`,
    "Remove one of the two. To start a column afresh, drop it in one apply and declare it in the next.",
  );
}

function reportRival(column: ColumnManifest, rival: Field, level: Level, findings: Findings): void {
  findings.error(
    column.at("renamedFrom"),
    "rename-conflict",
    `Column ${nameOf(level, rival.name)} cannot be renamed to ${formatName(column.name)}: the table has both.`,
    `Remove renamedFrom, or drop the present ${formatName(column.name)} in an earlier apply.`,
  );
}

function reportUnusable(
  column: ColumnManifest,
  candidates: readonly Field[],
  level: Level,
  findings: Findings,
): void {
  const oldName = column.renamedFrom ?? "";
  const suggestion = didYouMean(
    oldName,
    candidates.map(({ name }) => name),
  );
  findings.error(
    column.at("renamedFrom"),
    "unknown-rename-source",
    `Column ${nameOf(level, column.name)} is renamed from ${formatName(oldName)}, but the table has no such column to rename.`,
    suggestion ??
      "Name a column of the same table or struct, or remove renamedFrom to add a new, empty column.",
  );
}
