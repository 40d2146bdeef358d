import { DeltaformError } from "../../core/errors.js";
import { didYouMean } from "../../core/suggest.js";
import type { TableDefinition } from "../../delta/table-state.js";
import { formatType, sameName } from "../../delta/types.js";
import { formatColumnPath, parseColumnPath } from "../../sql/column-path.js";
import { clusteringColumns } from "../definition/clustering.js";
import { fieldsAlong } from "../definition/column-paths.js";
import type { Ordering } from "./cubes.js";

/** Each further column weakens the others, so real use stays far below this. */
const MOST_ORDER_COLUMNS = 16;
const UNORDERED_KINDS: readonly string[] = ["struct", "array", "map", "variant", "void"];

/** The order that an optimize gives the table's rows; undefined for plain compaction. */
export function orderingOf(table: TableDefinition, zOrderBy: readonly string[] = []): Ordering | undefined {
  const clustering = clusteringColumns(table);
  if (clustering.length > 0 && zOrderBy.length > 0) {
    throw refusal(
      `The table is clustered by ${clustering.map(formatColumnPath).join(", ")}, so it cannot be Z-ordered.`,
      "Leave zOrderBy out: optimize then clusters it.",
    );
  }
  if (zOrderBy.length > MOST_ORDER_COLUMNS) {
    throw refusal(
      `zOrderBy takes at most ${MOST_ORDER_COLUMNS} columns.`,
      "Keep those that filters use most.",
    );
  }
  const kind = clustering.length > 0 ? "clusterBy" : "zOrderBy";
  const paths = [...clustering, ...zOrderBy.map(parseColumnPath)].map((path) => resolve(table, path));
  return paths.length === 0 ? undefined : { kind, paths, names: paths.map(formatColumnPath) };
}

/** The path as the schema spells it. */
function resolve({ schema, metadata }: TableDefinition, path: readonly string[]): string[] {
  const name = formatColumnPath(path);
  const fields = fieldsAlong(schema, path);
  const type = fields?.at(-1)?.type;
  if (!fields || !type) {
    throw new DeltaformError("unknown-column", `The table has no column ${name} to order its rows by.`, {
      fix: didYouMean(
        name,
        schema.fields.map((field) => field.name),
      ),
    });
  }
  if (metadata.partitionColumns.some((column) => sameName(column, path[0] ?? ""))) {
    throw refusal(
      `${name} is a partition column, so ordering by it does nothing.`,
      "Remove it from zOrderBy.",
    );
  }
  if (UNORDERED_KINDS.includes(type.kind)) {
    throw refusal(
      `${name} is of type ${formatType(type)}, by which no reader can skip files.`,
      "Order by a column, or a field of a struct, that holds single values.",
    );
  }
  return fields.map((field) => field.name);
}

function refusal(message: string, fix: string): DeltaformError {
  return new DeltaformError("invalid-z-order", message, { fix });
}
