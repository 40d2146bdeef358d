import type { ColumnManifest, TableManifest } from "../model.js";

/** The columns that a manifest drops or renames away, which schema merging must never bring back. */
export function retiredPaths({ dropColumns, columns }: TableManifest): (readonly string[])[] {
  return [...dropColumns, ...renamedPaths(columns)];
}

function renamedPaths(columns: readonly ColumnManifest[] = [], parent: readonly string[] = []): string[][] {
  return columns.flatMap((column) => [
    ...(column.renamedFrom === undefined ? [] : [[...parent, column.renamedFrom]]),
    ...renamedPaths(column.fields, [...parent, column.name]),
  ]);
}
