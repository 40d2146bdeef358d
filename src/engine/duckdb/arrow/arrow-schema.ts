import * as arrow from "apache-arrow";
import { assertNever } from "../../../core/errors.js";
import type { DataType, Field } from "../../../delta/types.js";
import { JSON_EXTENSION } from "./layout.js";

export function arrowSchema(fields: readonly Field[]): arrow.Schema {
  return new arrow.Schema(fields.map(({ name, type, nullable }) => arrowField(name, type, nullable)));
}

/** Nested fields are all nullable but a map's key, since each is null below a null struct. */
function arrowField(name: string, type: DataType, nullable: boolean = true): arrow.Field {
  return new arrow.Field(
    name,
    arrowType(type),
    nullable,
    new Map(type.kind === "variant" ? [JSON_EXTENSION] : []),
  );
}

function arrowType(type: DataType): arrow.DataType {
  switch (type.kind) {
    case "boolean":
      return new arrow.Bool();
    case "byte":
      return new arrow.Int8();
    case "short":
      return new arrow.Int16();
    case "integer":
      return new arrow.Int32();
    case "long":
      return new arrow.Int64();
    case "float":
      return new arrow.Float32();
    case "double":
      return new arrow.Float64();
    case "decimal":
      return new arrow.Decimal(type.scale, type.precision, 128);
    case "string":
    case "variant":
      return new arrow.Utf8();
    case "binary":
      return new arrow.Binary();
    case "date":
      return new arrow.DateDay();
    case "timestamp":
      return new arrow.TimestampMicrosecond("UTC");
    case "timestamp_ntz":
      return new arrow.TimestampMicrosecond();
    case "void":
      return new arrow.Null();
    case "array":
      return new arrow.List(arrowField("element", type.element));
    case "struct":
      return new arrow.Struct(type.fields.map((field) => arrowField(field.name, field.type)));
    case "map": {
      const entry = new arrow.Struct([arrowField("key", type.key, false), arrowField("value", type.value)]);
      return new arrow.Map_(new arrow.Field("entries", entry, false));
    }
    default:
      return assertNever(type);
  }
}
