// Converts Spark Connect's data types to Delta's.
import { DeltaformError } from "../../core/errors.js";
import type { DataType, PrimitiveKind, StructType } from "../../delta/types.js";
import { arrayOf, decimal, mapOf, structOf } from "../../sql/typing/sql-type.js";
import type { WireType } from "./connect/messages.js";

export function schemaOf(type: WireType): StructType {
  return deltaTypeOf(type, "") as StructType;
}

function deltaTypeOf(type: WireType, column: string): DataType {
  if (type.decimal) return decimal(type.decimal.precision ?? 10, type.decimal.scale ?? 0);
  if (type.array) return arrayOf(deltaTypeOf(type.array.element, column));
  if (type.map) return mapOf(deltaTypeOf(type.map.key, column), deltaTypeOf(type.map.value, column));
  if (type.struct)
    return structOf(
      type.struct.fields.map(({ name = "", type: own }) => ({
        name,
        type: deltaTypeOf(own, column || name),
      })),
    );
  const [kind] = Object.keys(type);
  if (kind !== undefined) return { kind: kind.endsWith("char") ? "string" : (kind as PrimitiveKind) };
  throw new DeltaformError("unsupported-type", `Column ${column} has a type that no Delta table can hold.`, {
    fix: "Cast it to another type in the query.",
  });
}
