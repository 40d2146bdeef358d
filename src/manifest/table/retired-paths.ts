import type { ColumnManifest, TableManifest } from "../model.js";

/**
 * The paths of the columns that a manifest drops, and the old paths of those it renames. `mergeSchema` must never
 * add them back.
 */
export function retiredPaths({ dropColumns, columns }: TableManifest): (readonly string[])[] {
  return [...dropColumns, ...renamedPaths(columns)];
}

function renamedPaths(columns: readonly ColumnManifest[] = [], parent: readonly string[] = []): string[][] {
  return columns.flatMap((column) => [
    ...(column.renamedFrom === undefined ? [] : [[...parent, column.renamedFrom]]),
    ...renamedPaths(column.fields, [...parent, column.name]),
  ]);
}
