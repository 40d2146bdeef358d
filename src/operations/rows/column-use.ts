// Which of its input's columns a job reads. The readers need not understand, or check, the others.
import { DeltaformError } from "../../core/errors.js";
import { type DataType, findField, type StructType, sameName } from "../../delta/types.js";
import { nameKey } from "../../engine/file-names.js";
import type { ColumnUse, Source } from "../../engine/source.js";
import { referencedPaths } from "../../sql/parse.js";
import type { LoadAction } from "../job-action.js";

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
  const takesAll = action.mergeSchema || (action.mode === "overwrite" && action.overwriteSchema);
  const isRetired = (path: readonly string[]): boolean =>
    retired.some((gone) => gone.every((name, depth) => nameKey(name) === nameKey(path[depth] ?? "")));
  return (path) => {
    const column = nameKey(path[0] ?? "");
    // A key of the job names a column as `derive` leaves it, but may be a reason to read it all the same.
    if (named.has(column)) return true;
    if (replaced.has(column)) return false;
    if ("byPosition" in action && action.byPosition) return true;
    if (takesAll) return holds(table, path) || !isRetired(path);
    // An extra column that is an error keeps its type, for the sake of the message.
    return holds(table, path) ? copiesColumns(action) : action.extraColumns !== "ignore";
  };
}

/** The columns and fields that an expression reaches into, as `after.id` does into `after`. */
export function fieldUse(action: LoadAction, source: Source): ColumnUse {
  const keyOf = (path: readonly string[]): string => JSON.stringify(path.map(nameKey));
  const parents = pathsRead(action, source).flatMap((path) => path.map((_, depth) => path.slice(0, depth)));
  const keys = new Set(parents.map(keyOf));
  return (path) => keys.has(keyOf(path));
}

/** The dotted names in the job's expressions. One that may start with the source's alias is also given without it. */
function pathsRead(action: LoadAction, { derive = {}, where }: Source): string[][] {
  const alias = action.mode === "merge" ? action.sourceAlias : "source";
  return [...Object.values(derive), where, ...expressionsOf(action)]
    .flatMap(pathsIn)
    .flatMap((path) => (sameName(path[0] ?? "", alias) ? [path, path.slice(1)] : [path]));
}

/** Whether the value at `path` has a place in `type`. A map, variant or string takes all that lies below it. */
function holds(type: DataType, path: readonly string[]): boolean {
  const [name, ...rest] = path;
  if (name === undefined) return true;
  if (type.kind === "array") return holds(type.element, path);
  if (type.kind !== "struct") return true;
  const field = findField(type, name) ?? type.fields.find((own) => nameKey(own.name) === nameKey(name));
  return field !== undefined && holds(field.type, rest);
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

function pathsIn(expression: string | undefined): string[][] {
  if (expression === undefined) return [];
  try {
    return referencedPaths(expression);
  } catch (error) {
    // The check of the expression reports this, with its context.
    if (error instanceof DeltaformError) return [];
    throw error;
  }
}

function keySet(names: readonly (string | undefined)[]): Set<string> {
  return new Set(names.flatMap((name) => (name === undefined ? [] : nameKey(name))));
}
