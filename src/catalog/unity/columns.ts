import { columnComment } from "../../delta/column-rules.js";
import { parseJson, stringifyJson } from "../../delta/json.js";
import { serializeSchema } from "../../delta/schema-json.js";
import type { TableDefinition } from "../../delta/table-state.js";
import { type DataType, formatName, formatType, sameName } from "../../delta/types.js";

const TYPE_NAMES: Readonly<Record<string, string>> = { integer: "INT", void: "NULL" };
const SQL_NAMES: Readonly<Record<string, string>> = {
  byte: "tinyint",
  short: "smallint",
  integer: "int",
  long: "bigint",
};

/** A table's columns as the API's ColumnInfo. */
export function columnInfos({ schema, metadata }: TableDefinition): object[] {
  const stored = (parseJson(serializeSchema(schema)) as { fields: object[] }).fields;
  return schema.fields.map((field, position) => {
    const { name, type, nullable } = field;
    const partition = metadata.partitionColumns.findIndex((column) => sameName(column, name));
    return {
      name,
      type_text: typeText(type),
      type_json: stringifyJson(stored[position] ?? {}),
      type_name: TYPE_NAMES[type.kind] ?? type.kind.toUpperCase(),
      ...(type.kind === "decimal" && { type_precision: type.precision, type_scale: type.scale }),
      position,
      comment: columnComment(field),
      nullable,
      ...(partition >= 0 && { partition_index: partition }),
    };
  });
}

function typeText(type: DataType): string {
  if (type.kind === "array") return `array<${typeText(type.element)}>`;
  if (type.kind === "map") return `map<${typeText(type.key)},${typeText(type.value)}>`;
  if (type.kind === "struct")
    return `struct<${type.fields.map((field) => `${formatName(field.name)}:${typeText(field.type)}`).join(",")}>`;
  return SQL_NAMES[type.kind] ?? formatType(type);
}
