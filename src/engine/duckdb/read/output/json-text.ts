// Values as the `jsonl` format spells them, built by DuckDB.
import type { DataType, Field } from "../../../../delta/types.js";
import { duckName, duckString } from "../../../../sql/duckdb-text.js";

/** SQL for the JSON text of one object with these columns. */
export function jsonRowSql(fields: readonly Field[], column: (name: string) => string = duckName): string {
  return objectText(fields, column, 0);
}

/** SQL for a value as plain text, as in a CSV cell: what `jsonl` would show, without quotes around strings. */
export function plainTextSql(sql: string, type: DataType): string {
  switch (type.kind) {
    case "array":
    case "map":
    case "struct":
    case "variant":
      return jsonText(sql, type, 0);
    case "float":
    case "double":
      return `CASE WHEN isnan(${sql}) THEN 'NaN' WHEN isinf(${sql}) THEN if(${sql} > 0, 'Infinity', '-Infinity') ELSE CAST(${sql} AS VARCHAR) END`;
    case "decimal":
      // DuckDB prints ".5" when the type leaves no room for a whole part.
      return type.precision > type.scale
        ? `CAST(${sql} AS VARCHAR)`
        : `replace(CAST(${sql} AS VARCHAR), '.', '0.')`;
    case "binary":
      return `to_base64(${sql})`;
    case "date":
      return momentText(sql, "-%m-%d");
    case "timestamp":
      // Going by microseconds avoids the time zone library, which is many times slower.
      return momentText(`make_timestamp(epoch_us(${sql}))`, "-%m-%dT%H:%M:%S.%fZ");
    case "timestamp_ntz":
      return momentText(sql, "-%m-%dT%H:%M:%S.%f");
    default:
      return `CAST(${sql} AS VARCHAR)`;
  }
}

/** ISO 8601 gives a sign to years outside 0 to 9999. */
function momentText(sql: string, afterYear: string): string {
  const ordinary = `${sql} >= DATE '0001-01-01' AND ${sql} < DATE '10000-01-01'`;
  const year = `printf(if(year(${sql}) = 0, '%04d', '%+05d'), year(${sql}))`;
  return `CASE WHEN ${ordinary} THEN strftime(${sql}, '%Y${afterYear}') ELSE ${year} || strftime(${sql}, '${afterYear}') END`;
}

/** Null for a null value. */
function jsonText(sql: string, type: DataType, depth: number): string {
  const item = `__item_${depth}`;
  const joined = (list: string, text: string): string =>
    `coalesce(array_to_string(list_transform(${list}, lambda ${item}: ${text}), ','), '')`;
  const unlessNull = (text: string): string => `CASE WHEN ${sql} IS NOT NULL THEN ${text} END`;
  switch (type.kind) {
    case "string":
      return `CAST(to_json(${sql}) AS VARCHAR)`;
    case "float":
    case "double":
      return `CASE WHEN isfinite(${sql}) THEN CAST(${sql} AS VARCHAR) ELSE ${quoted(plainTextSql(sql, type))} END`;
    case "decimal":
    case "binary":
    case "date":
    case "timestamp":
    case "timestamp_ntz":
      return quoted(plainTextSql(sql, type));
    case "variant":
      return variantText(sql);
    case "array":
      return unlessNull(`concat('[', ${joined(sql, valueText(item, type.element, depth + 1))}, ']')`);
    case "map": {
      const key = `to_json(CAST(${plainTextSql(`${item}.key`, type.key)} AS VARCHAR))`;
      const entry = `concat(${key}, ':', ${valueText(`${item}.value`, type.value, depth + 1)})`;
      return unlessNull(`concat('{', ${joined(`map_entries(${sql})`, entry)}, '}')`);
    }
    case "struct":
      return unlessNull(
        objectText(type.fields, (name) => `struct_extract(${sql}, ${duckString(name)})`, depth),
      );
    default:
      return `CAST(${sql} AS VARCHAR)`;
  }
}

function valueText(sql: string, type: DataType, depth: number): string {
  return `coalesce(${jsonText(sql, type, depth)}, 'null')`;
}

function objectText(fields: readonly Field[], member: (name: string) => string, depth: number): string {
  const parts = fields.flatMap(({ name, type }, index) => [
    duckString(`${index === 0 ? "" : ","}${JSON.stringify(name)}:`),
    valueText(member(name), type, depth),
  ]);
  return `concat(${["'{'", ...parts, "'}'"].join(", ")})`;
}

function quoted(text: string): string {
  return `'"' || (${text}) || '"'`;
}

/** DuckDB leaves NaN and the infinities bare, which is not JSON. */
function variantText(sql: string): string {
  const json = `CAST(CAST(${sql} AS JSON) AS VARCHAR)`;
  const tokens = `regexp_extract_all(${json}, ${duckString(String.raw`"(?:[^"\\]|\\.)*"|NaN|-?Infinity|.`)})`;
  const repaired = `if(__token IN ('NaN', 'Infinity', '-Infinity'), '"' || __token || '"', __token)`;
  return `CASE WHEN regexp_matches(${json}, 'NaN|Infinity') THEN array_to_string(list_transform(${tokens}, lambda __token: ${repaired}), '') ELSE ${json} END`;
}
