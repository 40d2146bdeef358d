// A manifest may list a column without its type, to give it a comment. The table or its first job supplies the rest.
import { didYouMean } from "../core/suggest.js";
import { findField, type StructType } from "../delta/types.js";
import type { ColumnManifest, PartialColumn } from "../manifest/model.js";
import { columnsOf } from "./desired-schema.js";
import type { Findings } from "./findings.js";

/**
 * The declared columns with the types that they have in `known`, and in its order. `bringsOthers` adds the columns of
 * `known` that are not declared, as a new table needs.
 */
export function withKnownTypes(
  declared: readonly PartialColumn[],
  known: StructType,
  bringsOthers: boolean,
  findings: Findings,
): ColumnManifest[] {
  const { manifest } = findings;
  const fieldOf = ({ name, renamedFrom }: PartialColumn): string | undefined =>
    (findField(known, name) ?? findField(known, renamedFrom ?? name))?.name;
  const byField = new Map(declared.map((column) => [fieldOf(column), column]));
  const present = columnsOf(known, manifest).flatMap((found): ColumnManifest[] => {
    const column = byField.get(found.name);
    if (!column) return bringsOthers ? [found] : [];
    return [column.type ? { ...column, type: column.type } : { ...found, ...column, type: found.type }];
  });
  const added = declared.flatMap((column): ColumnManifest[] => {
    if (fieldOf(column) !== undefined) return [];
    if (column.type) return [{ ...column, type: column.type }];
    findings.error(
      column.at("name"),
      "unknown-column",
      `Column ${column.name} is declared without a type, but table ${manifest.name} has no such column to take one from.`,
      didYouMean(
        column.name,
        known.fields.map(({ name }) => name),
      ) ?? "Give it a type to add it.",
    );
    return [];
  });
  return [...present, ...added];
}
