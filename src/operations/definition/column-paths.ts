import { type Field, findField, type StructType, sameName } from "../../delta/types.js";

/** Logical names from the root. Arrays and maps add `element`, `key` or `value`. */
export type ColumnPath = readonly string[];

export type CollectionStep = "element" | "key" | "value";

/** Whether `path` is `prefix`, or lies inside it. */
export function startsWith(path: ColumnPath, prefix: ColumnPath): boolean {
  return prefix.length <= path.length && prefix.every((name, index) => sameName(name, path[index] ?? ""));
}

/** What is left of the paths that go on below one of these names. */
export function pathsBelow(paths: readonly ColumnPath[], ...names: readonly string[]): ColumnPath[] {
  return paths
    .filter((path) => path.length > 1 && names.some((name) => startsWith(path, [name])))
    .map((path) => path.slice(1));
}

/** The paths as seen from inside an array or map. People may leave out `element` and `value`, but not `key`. */
export function pathsInside(paths: readonly ColumnPath[], step: CollectionStep): ColumnPath[] {
  return [...pathsBelow(paths, step), ...(step === "key" ? [] : paths)];
}

/** The lower-case names of the paths that end at this level. */
export function namesAtLevel(paths: readonly ColumnPath[]): Set<string> {
  return new Set(paths.flatMap((path) => (path.length === 1 ? path : [])).map((name) => name.toLowerCase()));
}

/** The fields along a path that leads through structs alone; undefined when there is no such column. */
export function fieldsAlong(schema: StructType, path: ColumnPath): Field[] | undefined {
  const fields: Field[] = [];
  for (const name of path) {
    const parent = fields.at(-1)?.type ?? schema;
    const field = parent.kind === "struct" ? findField(parent, name) : undefined;
    if (!field) return undefined;
    fields.push(field);
  }
  return fields;
}

/** Whether one of the two columns is, or holds, the other. */
export function overlap(left: ColumnPath, right: ColumnPath): boolean {
  return startsWith(left, right) || startsWith(right, left);
}
