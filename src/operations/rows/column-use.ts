// Which of its input's columns a job reads. The readers need not understand, or check, the others.
import { type DataType, type Field, type StructType, sameName } from "../../delta/types.js";
import { castsIn, nanosecondsAfter } from "../../engine/column-casts.js";
import { nameKey } from "../../engine/file-names.js";
import { parentsOf, pathsIn } from "../../engine/reader-context.js";
import type { ColumnReading, ColumnUse, Source } from "../../engine/source.js";
import type { LoadAction } from "../job-action.js";
import { plainColumnName } from "./open-source.js";

/** A column is unused if no key or expression names it, and it is replaced, retired or ignored. */
export function columnUse(
  action: LoadAction,
  source: Source,
  table: StructType,
  retired: readonly (readonly string[])[],
): ColumnUse {
  const { derive = {}, metadata = {}, types } = source;
  const named = keySet([
    ...pathsRead(action, source).map(([column]) => column),
    ...columnsNamedBy(action),
    ...(types?.fields ?? []).map(({ name }) => name),
  ]);
  const replaced = keySet([...Object.keys(derive), metadata.file, metadata.loadedAt]);
  const takesAll = takesAllColumns(action);
  const isRetired = (path: readonly string[]): boolean =>
    retired.some((gone) => gone.every((name, depth) => nameKey(name) === nameKey(path[depth] ?? "")));
  return (path) => {
    const column = nameKey(path[0] ?? "");
    if (named.has(column)) return true;
    if (replaced.has(column)) return false;
    if (takesAll) return holds(table, path) || !isRetired(path);
    // An extra column that is an error keeps its type, for the sake of the message.
    return holds(table, path) ? copiesColumns(action) : action.extraColumns !== "ignore";
  };
}

/** The columns that must be read just to learn the names of all: those that `derive` and `where` are checked against. */
export function expressionUse({ derive = {}, where }: Source): ColumnUse {
  const named = keySet(
    [...Object.values(derive), where].flatMap(pathsIn).flatMap((path) => path.slice(0, 2)),
  );
  return ([column = ""]) => named.has(nameKey(column));
}

/** What the job's `types` and `derive` ask of each column of a Parquet file. */
export function columnReadings(
  action: LoadAction,
  source: Source,
  table: StructType,
): (column: string) => ColumnReading {
  const { derive = {}, input, types, where } = source;
  const stated = keySet(types?.fields.map(({ name }) => name) ?? []);
  const derived = keySet(Object.keys(derive));
  // The table's type for a column that an expression replaces says nothing about the input of that name.
  const computed = keySet(
    Object.keys(derive).filter((name) => !sameName(plainColumnName(derive[name] ?? "") ?? "", name)),
  );
  const casts = castsIn(Object.values(derive));
  // These see the columns as `derive` leaves them.
  const named = keySet([
    ...pathsRead(action, { input, where }).map(([name]) => name),
    ...columnsNamedBy(action),
  ]);
  const operands = operandsOf(action, source);
  return (column) => {
    const key = nameKey(column);
    const isUsedAsItIs = named.has(key) || takesAllColumns(action);
    const own = casts.get(key);
    const isOnlyDerivedFrom = own && (derived.has(key) || !(isUsedAsItIs || holds(table, [column])));
    const nanoseconds = isOnlyDerivedFrom ? nanosecondsAfter(own) : undefined;
    const conversion = stated.has(key) ? "always" : computed.has(key) ? "never" : undefined;
    return { conversion, nanoseconds, isOperand: operands.has(key) };
  };
}

/** The input columns that the job computes with or orders by. One that `derive` only renames is not among them. */
function operandsOf(action: LoadAction, { derive = {}, input, where }: Source): Set<string> {
  const later = keySet([
    ...pathsRead(action, { input, where }).map(([name]) => name),
    ...("sequenceBy" in action ? (action.sequenceBy ?? []) : []),
  ]);
  const computed = Object.entries(derive)
    .filter(([name, sql]) => plainColumnName(sql) === undefined || later.has(nameKey(name)))
    .flatMap(([, sql]) => pathsIn(sql));
  return keySet([...later, ...computed.map(([name]) => name)]);
}

/** The columns and fields that an expression reaches into, as `after.id` does into `after`. */
export function fieldUse(action: LoadAction, source: Source): ColumnUse {
  return parentsOf(pathsRead(action, source));
}

/** The dotted names in the job's expressions. One that may start with the source's alias is also given without it. */
function pathsRead(action: LoadAction, { derive = {}, where }: Source): string[][] {
  const alias = action.mode === "merge" ? action.sourceAlias : "source";
  return [...Object.values(derive), where, ...expressionsOf(action)]
    .flatMap(pathsIn)
    .flatMap((path) => (sameName(path[0] ?? "", alias) ? [path, path.slice(1)] : [path]));
}

/** Readers ask once for each column, and a table may have thousands. */
const fieldsByKey = new WeakMap<StructType, ReadonlyMap<string, Field>>();

/** Whether the value at `path` has a place in `type`. A map, variant or string takes all that lies below it. */
function holds(type: DataType, path: readonly string[]): boolean {
  const [name, ...rest] = path;
  if (name === undefined) return true;
  if (type.kind === "array") return holds(type.element, path);
  if (type.kind !== "struct") return true;
  const fields = fieldsByKey.get(type) ?? new Map(type.fields.map((field) => [nameKey(field.name), field]));
  fieldsByKey.set(type, fields);
  const field = fields.get(nameKey(name));
  return field !== undefined && holds(field.type, rest);
}

function takesAllColumns(action: LoadAction): boolean {
  return action.mergeSchema || (action.mode === "overwrite" && action.overwriteSchema);
}

/** Whether source columns go into the table's columns of the same name. */
function copiesColumns(action: LoadAction): boolean {
  if (action.mode !== "merge") return true;
  const clauses = [...action.whenMatched, ...action.whenNotMatched, ...action.whenNotMatchedBySource];
  return clauses.length === 0 || clauses.some((clause) => clause.action !== "delete" && clause.set === "all");
}

function expressionsOf(action: LoadAction): (string | undefined)[] {
  switch (action.mode) {
    case "merge":
      return [
        "condition" in action.on ? action.on.condition : undefined,
        ...Object.values(action.rowPolicy ?? {}),
        ...[...action.whenMatched, ...action.whenNotMatched].flatMap((clause) => [
          clause.condition,
          ...(clause.action === "delete" || clause.set === "all" ? [] : Object.values(clause.set)),
        ]),
      ];
    case "scd2":
      return [action.effectiveAt, action.deleteIf];
    case "scd3":
      return [action.effectiveAt];
    default:
      return [];
  }
}

function columnsNamedBy(action: LoadAction): readonly string[] {
  switch (action.mode) {
    case "merge":
      return [...("keys" in action.on ? action.on.keys : []), ...(action.sequenceBy ?? [])];
    case "sync":
      return action.keys;
    case "scd2":
      return [...action.keys, ...(action.sequenceBy ?? []), ...(action.track ?? [])];
    case "scd3":
      return [...action.keys, ...(action.sequenceBy ?? []), ...Object.keys(action.previous)];
    default:
      return [];
  }
}

function keySet(names: readonly (string | undefined)[]): Set<string> {
  return new Set(names.flatMap((name) => (name === undefined ? [] : nameKey(name))));
}
