// Which of a source's columns go where, and the ones that either side has too many of.

import { DeltaformError } from "../../core/errors.js";
import { closestMatch } from "../../core/suggest.js";
import { listSome } from "../../core/text.js";
import { type DataType, type Field, findField, type StructType } from "../../delta/types.js";
import type { ColumnRules } from "../operation.js";
import type { Columns } from "./columns.js";
import { isComputed } from "./new-values.js";
import type { RowTarget } from "./row-target.js";

const NO_HEADER = "If a CSV file has no header, set source.options.header: false.";

/** Positions in the table to positions in the source. */
export type ColumnPairs = ReadonlyMap<number, number>;

export function pairColumns(target: RowTarget, source: Columns, byPosition: boolean = false): ColumnPairs {
  return new Map(
    target.fields.flatMap((field, index) => {
      const found = byPosition ? index : source.find(field.name);
      return found === undefined || found >= source.schema.fields.length ? [] : [[index, found] as const];
    }),
  );
}

/** Refuses source columns that have no pair and that no expression uses. */
export function checkExtraColumns(
  target: RowTarget,
  source: Columns,
  used: ReadonlySet<number>,
  rules: ColumnRules,
): void {
  const usedEarlier = new Set(rules.usedColumns?.map((name) => source.find(name)));
  const extra = source.schema.fields
    .filter((_, index) => !used.has(index) && !usedEarlier.has(index))
    .map((field) => field.name);
  if (rules.extraColumns !== "error" || extra.length === 0) return;
  throw extraColumnsError(target, extra, extra.length === source.schema.fields.length);
}

/** For values taken pair by pair: applies the rules to the table's unpaired columns, and to nested fields. */
export function checkPairs(target: RowTarget, source: Columns, pairs: ColumnPairs, rules: ColumnRules): void {
  const missing: string[] = [];
  const extra: string[] = [];
  target.fields.forEach((field, index) => {
    const paired = pairs.get(index);
    if (paired === undefined) {
      if (!isComputed(field)) missing.push(field.name);
      return;
    }
    const { type } = source.field(paired);
    missing.push(...fieldsOnlyIn(field.type, type, field.name));
    extra.push(...fieldsOnlyIn(type, field.type, field.name));
  });
  if (rules.extraColumns === "error" && extra.length > 0) throw extraColumnsError(target, extra);
  if (rules.missingColumns === "error" && missing.length > 0) {
    throw new DeltaformError("missing-columns", `The source lacks ${columnList(missing)} of the table.`, {
      fix: "Add what is missing under source.derive, or set missingColumns: fill.",
    });
  }
  if (pairs.size === 0 && source.schema.fields.length > 0) {
    const names = listSome(source.schema.fields.map((field) => field.name));
    throw new DeltaformError("missing-columns", `None of the source's columns (${names}) is in the table.`, {
      fix: `Map them to the table's names under source.derive. ${NO_HEADER}`,
    });
  }
}

/** The paths of the nested fields that `type` has and `other` lacks. */
export function fieldsOnlyIn(type: DataType, other: DataType, path: string): string[] {
  if (type.kind === "array" && other.kind === "array") return fieldsOnlyIn(type.element, other.element, path);
  if (type.kind === "map" && other.kind === "map") {
    return [...fieldsOnlyIn(type.key, other.key, path), ...fieldsOnlyIn(type.value, other.value, path)];
  }
  if (type.kind !== "struct" || other.kind !== "struct") return [];
  return type.fields.flatMap((field) => onlyIn(field, other, `${path}.${field.name}`));
}

function onlyIn(field: Field, other: StructType, path: string): string[] {
  const twin = findField(other, field.name);
  return twin ? fieldsOnlyIn(field.type, twin.type, path) : [path];
}

function extraColumnsError(
  target: RowTarget,
  extra: readonly string[],
  isAll: boolean = false,
): DeltaformError {
  const near = closestMatch(
    extra[0] ?? "",
    target.fields.map((field) => field.name),
  );
  // Ignoring every column would leave nothing to load.
  const choices = isAll
    ? `Map them to the table's names under source.derive, or set mergeSchema: true to add them. ${NO_HEADER}`
    : "Set mergeSchema: true to add to the table, or extraColumns: ignore to leave the rest out.";
  return new DeltaformError("extra-columns", `The source has ${columnList(extra)}, which the table lacks.`, {
    fix: near === undefined ? choices : `If ${extra[0]} is ${near}, map it under source.derive. ${choices}`,
  });
}

function columnList(names: readonly string[]): string {
  return `${names.length === 1 ? "column" : "columns"} ${listSome(names)}`;
}
