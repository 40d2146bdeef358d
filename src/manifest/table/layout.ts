// The keys of a table that list its columns: partitionBy, clusterBy and dropColumns.
import { findField, formatType, sameName } from "../../delta/types.js";
import { parseColumnPath } from "../../sql/column-path.js";
import { findColumn, type KnownColumns } from "../expressions.js";
import type { ColumnManifest, TableManifest } from "../model.js";
import { readName, readNames } from "../values.js";
import type { Value } from "../yaml/value.js";

const PATH_FIX = "Write it like address.zip, with back quotes around a name that holds a dot.";

export function readLayout(
  document: Value,
  table: KnownColumns,
): Pick<TableManifest, "partitionBy" | "clusterBy"> {
  const partitionBy = readNames(document.get("partitionBy"), (item) => readPartitionColumn(item, table));
  const clustering = document.get("clusterBy");
  readNames(clustering);
  const clusterBy = clustering.list((item) => readColumnPath(item, table));
  if (partitionBy?.length && clusterBy?.length) {
    clustering.keyError(
      "conflicting-keys",
      "clusterBy does not go with partitionBy.",
      "Keep one of the two.",
    );
  }
  if (table.schema?.fields.every(({ name }) => partitionBy?.some((other) => sameName(name, other)))) {
    document
      .get("partitionBy")
      .error(
        "invalid-value",
        `Every column of ${table.name} is a partition column.`,
        "Leave at least one column out.",
      );
  }
  return { partitionBy, clusterBy };
}

function readPartitionColumn(item: Value, table: KnownColumns): string | undefined {
  const name = readName(item);
  const type = name === undefined ? undefined : findColumn(table, [name], item)?.type;
  if (!type || !["struct", "array", "map", "variant"].includes(type.kind)) return name;
  return item.error(
    "invalid-value",
    `${name} is of type ${formatType(type)}, which cannot partition a table.`,
    "Partition by a generated column of a simple type.",
  );
}

/** The path of a column that the table must have. `text` is given when the path is the value's key. */
export function readColumnPath(
  value: Value,
  table: KnownColumns,
  text: string | undefined = readName(value),
): string[] | undefined {
  if (text === undefined) return undefined;
  if (table.schema && findField(table.schema, text)) return [text];
  const path = value.attempt(() => parseColumnPath(text), PATH_FIX);
  if (path) findColumn(table, path, value);
  return path;
}

export function readDropColumns(list: Value, columns: readonly ColumnManifest[] | undefined): string[][] {
  readNames(list);
  const paths = list.list((item) => {
    const text = item.text();
    const path = text === undefined ? undefined : item.attempt(() => parseColumnPath(text), PATH_FIX);
    if (!path || !isDeclared(path, columns)) return path;
    return item.error(
      "conflicting-keys",
      `${text} is dropped, but also declared or renamed under columns.`,
      "Keep one of the two.",
    );
  });
  return paths ?? [];
}

function isDeclared(
  [name = "", ...rest]: readonly string[],
  columns: readonly ColumnManifest[] | undefined,
): boolean {
  const column = columns?.find(
    (other) => sameName(other.name, name) || sameName(other.renamedFrom ?? other.name, name),
  );
  return column !== undefined && (rest.length === 0 || isDeclared(rest, column.fields));
}
