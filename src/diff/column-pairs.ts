// Which column of one schema is which column of another.
import { physicalName } from "../delta/column-mapping.js";
import { tableProperties } from "../delta/properties.js";
import type { TableDefinition } from "../delta/table-state.js";
import { type DataType, type Field, formatType, type StructType } from "../delta/types.js";
import type { CollectionStep, ColumnPath } from "../operations/definition/column-paths.js";

export interface Column {
  readonly field: Field;
  readonly path: ColumnPath;
  /** Inside an array or a map, where no expression can name it. */
  readonly inCollection: boolean;
}

export interface KeptColumn extends Column {
  readonly was: Column;
}

export interface Reordering {
  readonly path: ColumnPath;
  readonly from: readonly string[];
  readonly to: readonly string[];
}

/** An added or dropped struct stands for all the fields inside it. */
export interface ColumnPairs {
  readonly kept: readonly KeptColumn[];
  readonly added: readonly Column[];
  readonly dropped: readonly Column[];
  readonly reordered: readonly Reordering[];
}

export interface Retyping {
  /** The place inside the column's own arrays and maps. */
  readonly steps: readonly CollectionStep[];
  readonly from: DataType;
  readonly to: DataType;
}

/** Pairs by physical name where `after` has column mapping, and otherwise by name. */
export function pairColumns(before: TableDefinition, after: TableDefinition): ColumnPairs {
  const beforeMode = tableProperties(before.metadata).columnMappingMode;
  const afterMode = tableProperties(after.metadata).columnMappingMode;
  const isMapped = afterMode !== "none";
  const kept: KeptColumn[] = [];
  const added: Column[] = [];
  const dropped: Column[] = [];
  const reordered: Reordering[] = [];

  const visit = (
    old: StructType,
    next: StructType,
    oldPath: ColumnPath,
    path: ColumnPath,
    inCollection: boolean,
  ): void => {
    const unpaired = new Map(
      old.fields.map((field) => [
        isMapped ? physicalName(field, beforeMode) : field.name.toLowerCase(),
        field,
      ]),
    );
    const newNames = new Map<Field, string>();
    for (const field of next.fields) {
      const column = { field, path: [...path, field.name], inCollection };
      const key = isMapped ? physicalName(field, afterMode) : field.name.toLowerCase();
      const match = unpaired.get(key);
      if (!match) {
        added.push(column);
        continue;
      }
      unpaired.delete(key);
      newNames.set(match, field.name);
      const was = { field: match, path: [...oldPath, match.name], inCollection };
      kept.push({ ...column, was });
      for (const { steps, from, to } of innerTypes(match.type, field.type)) {
        if (from.kind !== "struct" || to.kind !== "struct") continue;
        visit(
          from,
          to,
          [...was.path, ...steps],
          [...column.path, ...steps],
          inCollection || steps.length > 0,
        );
      }
    }
    for (const field of unpaired.values())
      dropped.push({ field, path: [...oldPath, field.name], inCollection });
    const from = old.fields.flatMap((field) => newNames.get(field) ?? []);
    const to = [...newNames.values()];
    if (from.some((name, index) => name !== to[index])) reordered.push({ path, from, to });
  };

  visit(before.schema, after.schema, [], [], false);
  return { kept, added, dropped, reordered };
}

export function isRenamed({ field, was }: KeptColumn): boolean {
  return field.name !== was.field.name;
}

/** Whether a column is renamed or dropped, so that old files no longer match the schema by name. */
export function movesColumns({ kept, dropped }: ColumnPairs): boolean {
  return dropped.length > 0 || kept.some(isRenamed);
}

/** How a column's own type changes. The fields of its structs are columns in their own right. */
export function retypings({ field, was }: KeptColumn): Retyping[] {
  return innerTypes(was.field.type, field.type).filter(
    ({ from, to }) =>
      !(from.kind === "struct" && to.kind === "struct") && formatType(from) !== formatType(to),
  );
}

/** What two types hold, once the arrays and maps that both have are opened. */
function innerTypes(from: DataType, to: DataType, steps: readonly CollectionStep[] = []): Retyping[] {
  if (from.kind === "array" && to.kind === "array") {
    return innerTypes(from.element, to.element, [...steps, "element"]);
  }
  if (from.kind === "map" && to.kind === "map") {
    return [
      ...innerTypes(from.key, to.key, [...steps, "key"]),
      ...innerTypes(from.value, to.value, [...steps, "value"]),
    ];
  }
  return [{ steps, from, to }];
}
