import { type DataType, findField, formatName, formatType } from "../../delta/types.js";
import { type AssignmentOptions, assignToDuckDb, fixFor } from "../assignment.js";
import { losslessCast } from "../duckdb/lossless.js";
import { arrayOf, mapOf, sameType, structOf } from "../typing/sql-type.js";
import { losslessInSpark } from "./lossless.js";
import { ENTRY_FIELDS, field, lambda, mapEntries, nullOf, raise, struct } from "./values.js";

/** As `assignToDuckDb`, in Spark SQL. */
export function assignToSpark(
  sql: string,
  from: DataType,
  to: DataType,
  column: string,
  options: AssignmentOptions = {},
): string {
  // Both engines allow the same pairs of types, so this call is made only to throw for a pair that is not allowed.
  assignToDuckDb("value", typeWithMaps(from), to, column, options);
  return convert(`(${sql})`, from, to, column, options.exact === true);
}

function convert(sql: string, from: DataType, to: DataType, column: string, exact: boolean): string {
  if (sameType(from, to)) return sql;
  if (from.kind === "void") return nullOf(to);
  const entries = entryTypes(from);
  if (entries) return convert(`map_from_entries(${sql})`, mapOf(...entries), to, column, exact);
  const part = (own: DataType, wanted: DataType, name: string) => (value: string) =>
    convert(value, own, wanted, `${column}.${name}`, exact);
  if (from.kind === "array" && to.kind === "array")
    return `transform(${sql}, ${lambda(part(from.element, to.element, "element"))})`;
  if (from.kind === "map" && to.kind === "map")
    return mapEntries(sql, part(from.key, to.key, "key"), part(from.value, to.value, "value"));
  if (from.kind === "struct" && to.kind === "struct") {
    const fields = to.fields.map(({ name, type }) => {
      const twin = findField(from, name);
      return {
        name,
        sql: twin ? part(twin.type, type, formatName(name))(field(sql, twin.name)) : nullOf(type),
      };
    });
    return `CASE WHEN ${sql} IS NOT NULL THEN ${struct(fields)} END`;
  }
  const converted = losslessInSpark(sql, from, to, exact);
  if (!losslessCast(from, to, exact)?.fallible) return converted;
  const quote = from.kind === "string" ? "'" : "";
  const message = [
    `Column ${column} is ${formatType(to)}, and cannot hold the value ${quote}`,
    { sql },
    `${quote}.`,
  ];
  return `CASE WHEN ${sql} IS NOT NULL THEN coalesce(${converted}, ${raise("value-does-not-fit", message, fixFor(from, to))}) END`;
}

/** The key and value of a map that a staging query holds as its entries. */
function entryTypes(type: DataType): [DataType, DataType] | undefined {
  const [key, value] = type.kind === "array" && type.element.kind === "struct" ? type.element.fields : [];
  return key?.name === ENTRY_FIELDS[0] && value?.name === ENTRY_FIELDS[1]
    ? [key.type, value.type]
    : undefined;
}

function typeWithMaps(type: DataType): DataType {
  const entries = entryTypes(type);
  if (entries) return mapOf(entries[0], typeWithMaps(entries[1]));
  if (type.kind === "array") return arrayOf(typeWithMaps(type.element));
  return type.kind === "struct"
    ? structOf(type.fields.map(({ name, type: own }) => ({ name, type: typeWithMaps(own) })))
    : type;
}
