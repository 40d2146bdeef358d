import { DeltaformError } from "../../../core/errors.js";
import type { DataType } from "../../../delta/types.js";
import { nullableField } from "../../../delta/types.js";
import { listElement, REPEATED, type SchemaNode } from "../read/scan/parquet-footer.js";

const [INT96, DOUBLE] = [3, 5];

/**
 * The type that a file's writer meant, given the one that DuckDB sees. INT96, which Spark and Hive write,
 * is an instant. And in a two-level list of structs with one field, DuckDB sees that field alone.
 */
export function writtenType(seen: DataType, node: SchemaNode | undefined): DataType {
  if (!node) return seen;
  switch (seen.kind) {
    case "timestamp_ntz":
      return node.physicalType === INT96 ? { kind: "timestamp" } : seen;
    case "double":
      if (node.physicalType === DOUBLE) return seen;
      // DuckDB reads such a decimal as a double, which would drop its last digits.
      throw new DeltaformError(
        "unsupported-type",
        `Column ${node.name} is a decimal of more than 38 digits, which Delta tables cannot hold.`,
        { fix: "Export it as a decimal of at most 38 digits, or as a string." },
      );
    case "struct":
      return {
        ...seen,
        fields: seen.fields.map((field, index) => ({
          ...field,
          type: writtenType(field.type, node.children[index]),
        })),
      };
    case "map": {
      const [key, value] = node.children[0]?.children ?? [];
      return { ...seen, key: writtenType(seen.key, key), value: writtenType(seen.value, value) };
    }
    case "array":
      return { ...seen, element: elementType(seen.element, listElement(node)) };
    default:
      return seen;
  }
}

function elementType(seen: DataType, node: SchemaNode | undefined): DataType {
  const [sole, other] = node?.kind === "group" && node.repetition === REPEATED ? node.children : [];
  if (!sole || other) return writtenType(seen, node);
  return { kind: "struct", fields: [nullableField(sole.name, writtenType(seen, sole))] };
}
