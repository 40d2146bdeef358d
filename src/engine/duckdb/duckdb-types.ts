import { type DuckDBType, DuckDBTypeId } from "@duckdb/node-api";
import { DeltaformError } from "../../core/errors.js";
import type { DataType } from "../../delta/types.js";
import { nullableField } from "../../delta/types.js";
import { duckName, duckString, duckType } from "../../sql/duckdb-text.js";
import { raiseSql } from "../../sql/runtime-error.js";

const SCALAR_TYPES: Readonly<Partial<Record<DuckDBTypeId, DataType>>> = {
  [DuckDBTypeId.SQLNULL]: { kind: "void" },
  [DuckDBTypeId.BOOLEAN]: { kind: "boolean" },
  [DuckDBTypeId.TINYINT]: { kind: "byte" },
  [DuckDBTypeId.SMALLINT]: { kind: "short" },
  [DuckDBTypeId.INTEGER]: { kind: "integer" },
  [DuckDBTypeId.BIGINT]: { kind: "long" },
  [DuckDBTypeId.UTINYINT]: { kind: "short" },
  [DuckDBTypeId.USMALLINT]: { kind: "integer" },
  [DuckDBTypeId.UINTEGER]: { kind: "long" },
  [DuckDBTypeId.UBIGINT]: { kind: "decimal", precision: 20, scale: 0 },
  [DuckDBTypeId.HUGEINT]: { kind: "decimal", precision: 38, scale: 0 },
  [DuckDBTypeId.UHUGEINT]: { kind: "decimal", precision: 38, scale: 0 },
  [DuckDBTypeId.FLOAT]: { kind: "float" },
  [DuckDBTypeId.DOUBLE]: { kind: "double" },
  [DuckDBTypeId.VARCHAR]: { kind: "string" },
  [DuckDBTypeId.ENUM]: { kind: "string" },
  [DuckDBTypeId.UUID]: { kind: "string" },
  [DuckDBTypeId.BLOB]: { kind: "binary" },
  [DuckDBTypeId.DATE]: { kind: "date" },
  [DuckDBTypeId.TIMESTAMP]: { kind: "timestamp_ntz" },
  [DuckDBTypeId.TIMESTAMP_S]: { kind: "timestamp_ntz" },
  [DuckDBTypeId.TIMESTAMP_MS]: { kind: "timestamp_ntz" },
  [DuckDBTypeId.TIMESTAMP_NS]: { kind: "timestamp_ntz" },
  [DuckDBTypeId.TIMESTAMP_TZ]: { kind: "timestamp" },
  [DuckDBTypeId.TIMESTAMP_TZ_NS]: { kind: "timestamp" },
  [DuckDBTypeId.VARIANT]: { kind: "variant" },
};

/** The Delta type that holds the values of a DuckDB type. Throws when there is none. */
export function deltaTypeOf(type: DuckDBType, columnName: string): DataType {
  const inner = (child: DuckDBType): DataType => deltaTypeOf(child, columnName);
  switch (type.typeId) {
    case DuckDBTypeId.DECIMAL:
      return { kind: "decimal", precision: type.width, scale: type.scale };
    case DuckDBTypeId.LIST:
    case DuckDBTypeId.ARRAY:
      return { kind: "array", element: inner(type.valueType), containsNull: true };
    case DuckDBTypeId.MAP:
      return { kind: "map", key: inner(type.keyType), value: inner(type.valueType), valueContainsNull: true };
    case DuckDBTypeId.STRUCT:
      if (type.entryNames.length === 0 || type.entryNames.includes("")) throw noDeltaType(type, columnName);
      return {
        kind: "struct",
        fields: type.entryNames.map((name) => nullableField(name, inner(type.typeForEntry(name)))),
      };
    default: {
      const scalar = SCALAR_TYPES[type.typeId];
      if (!scalar) throw noDeltaType(type, columnName);
      return scalar;
    }
  }
}

/** For a type that is not nested. */
export function hasDeltaType({ typeId }: DuckDBType): boolean {
  return typeId === DuckDBTypeId.DECIMAL || typeId in SCALAR_TYPES;
}

function noDeltaType(type: DuckDBType, columnName: string): DeltaformError {
  return new DeltaformError(
    "unsupported-type",
    `Column ${columnName} has the type ${type}, which Delta tables cannot hold.`,
    { fix: "Cast it to a string or another type that Delta has, or leave it out." },
  );
}

/** SQL for the value as its `deltaTypeOf`. It fails on a value that would not survive. */
export function castToDelta(sql: string, type: DuckDBType, columnName: string): string {
  const cast = `CAST(${sql} AS ${duckType(deltaTypeOf(type, columnName))})`;
  const tooFine = hasNanoseconds(sql, type, 0);
  if (!tooFine) return cast;
  const raise = raiseSql(
    "lossy-value",
    [`Column ${columnName} holds `, { sql }, ", but Delta keeps times only to the microsecond."],
    "Cast it to TIMESTAMP in a query, to give up the nanoseconds.",
  );
  return `CASE WHEN ${tooFine} THEN ${raise} ELSE ${cast} END`;
}

/** A condition on the value; undefined where its type cannot hold nanoseconds at all. */
function hasNanoseconds(sql: string, type: DuckDBType, depth: number): string | undefined {
  const inList = (list: string, element: DuckDBType): string | undefined => {
    const name = duckName(`__element_${depth}`);
    const condition = hasNanoseconds(name, element, depth + 1);
    return condition && `list_contains(list_transform(${list}, lambda ${name}: ${condition}), true)`;
  };
  const anyOf = (conditions: readonly (string | undefined)[]): string | undefined =>
    conditions.some(Boolean) ? `(${conditions.filter(Boolean).join(" OR ")})` : undefined;
  switch (type.typeId) {
    case DuckDBTypeId.TIMESTAMP_NS:
    case DuckDBTypeId.TIMESTAMP_TZ_NS:
      return `epoch_ns(${sql}) % 1000 <> 0`;
    case DuckDBTypeId.LIST:
    case DuckDBTypeId.ARRAY:
      return inList(sql, type.valueType);
    case DuckDBTypeId.MAP:
      return anyOf([inList(`map_keys(${sql})`, type.keyType), inList(`map_values(${sql})`, type.valueType)]);
    case DuckDBTypeId.STRUCT:
      return anyOf(
        type.entryNames.map((name) =>
          hasNanoseconds(`struct_extract(${sql}, ${duckString(name)})`, type.typeForEntry(name), depth),
        ),
      );
    default:
      return undefined;
  }
}
