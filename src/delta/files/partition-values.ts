import { DeltaformError } from "../../core/errors.js";
import type { PartitionValues } from "../actions.js";
import { physicalName } from "../column-mapping.js";
import { tableProperties } from "../properties.js";
import type { TableDefinition } from "../table-state.js";
import { type DataType, type Field, findField, formatType, sameName } from "../types.js";
import { formatScalar, parseScalar, type Scalar } from "./values.js";

export interface PartitionColumn {
  readonly field: Field;
  /** Its key in `partitionValues`: the physical name. */
  readonly key: string;
}

/** In the order in which the table is partitioned. */
export function partitionColumns(table: TableDefinition): PartitionColumn[] {
  const { columnMappingMode } = tableProperties(table.metadata);
  return table.metadata.partitionColumns.map((name) => {
    const field = findField(table.schema, name);
    if (!field) {
      throw new DeltaformError(
        "invalid-schema",
        `The table is partitioned by ${name}, which is not a column.`,
      );
    }
    return { field, key: physicalName(field, columnMappingMode) };
  });
}

/** The column's value in every row of a file. The protocol reads an empty string as null. */
export function partitionValue(values: PartitionValues, { field, key }: PartitionColumn): Scalar | null {
  const text = Object.hasOwn(values, key)
    ? values[key]
    : Object.entries(values).find(([name]) => sameName(name, key))?.[1];
  if (!text || field.type.kind === "void") return null;
  const value = parseScalar(text, field.type);
  if (value !== undefined) return value;
  throw new DeltaformError(
    "invalid-partition-value",
    `The log gives partition column ${field.name} the value "${text.slice(0, 200)}", which is not a valid ${formatType(field.type)}.`,
    { fix: "Read an earlier version, or repair the table with the engine that wrote it." },
  );
}

/**
 * A value as `partitionValues` holds it. `text` may be in the log's spelling or in DuckDB's, which is
 * `CAST(value AS VARCHAR)`, or `decode(value)` for binary.
 *
 * @example formatPartitionValue("2025-06-01 08:30:00+00", { kind: "timestamp" }) // "2025-06-01T08:30:00.000000Z"
 */
export function formatPartitionValue(text: string | null, type: DataType): string | null {
  if (!text) return null;
  const value = parseScalar(text, type);
  if (value !== undefined) return formatScalar(value, type);
  throw new DeltaformError(
    "invalid-partition-value",
    `"${text.slice(0, 200)}" cannot be the value of a partition column of type ${formatType(type)}.`,
  );
}
