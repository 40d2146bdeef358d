// Spark's `to_json`.
import type { DataType } from "../../../delta/types.js";
import { duckString } from "../../duckdb-text.js";
import { DATE } from "../../typing/sql-type.js";
import { fieldSql, mapElements } from "../nested.js";
import { bind, share } from "../sharing.js";
import { toNaive } from "../time.js";
import { formatText } from "../to-text.js";
import { floatingJson, joined, quoted } from "./json-text.js";
import { variantJson } from "./variant-json.js";

/** Java writes a decimal with an exponent when its first digit lies further than this behind the point. */
const PLAIN_PLACES = 6;

/** Null for a null value. The keys of a map are strings, whole numbers or booleans. It may repeat `sql`. */
export function toJson(sql: string, type: DataType, keepsNullFields: boolean): string {
  const inner = (part: string, partType: DataType): string =>
    share(part, (value) => toJson(value, partType, keepsNullFields));
  const orNull = (part: string, partType: DataType): string => `coalesce(${inner(part, partType)}, 'null')`;
  const enclosed = (open: string, items: string, close: string): string =>
    `CASE WHEN ${sql} IS NOT NULL THEN concat('${open}', ${joined(items, ",")}, '${close}') END`;
  switch (type.kind) {
    case "struct": {
      const members = type.fields.map(({ name, type: fieldType }) => {
        const value = (keepsNullFields ? orNull : inner)(fieldSql(sql, name), fieldType);
        return `${stringJson(duckString(name))} || ':' || ${value}`;
      });
      return enclosed("{", `[${members.join(", ")}]`, "}");
    }
    case "array":
      return enclosed("[", mapElements((element) => orNull(element, type.element))(sql), "]");
    case "map": {
      const members = mapElements(
        (entry) =>
          `${stringJson(`CAST(${entry}.key AS VARCHAR)`)} || ':' || ${orNull(`${entry}.value`, type.value)}`,
      );
      return enclosed("{", members(`map_entries(${sql})`), "}");
    }
    case "variant":
      return variantJson(sql);
    case "string":
      return stringJson(sql);
    case "binary":
      return quoted(`to_base64(${sql})`);
    case "float":
    case "double":
      return floatingJson(sql, type);
    case "decimal":
      return decimalJson(`${formatText(sql, type)}`, type.scale);
    case "date":
      return quoted(`${formatText(sql, type)}`);
    case "timestamp":
    case "timestamp_ntz":
      return bind(toNaive(sql, type), (time) => {
        const day = bind(`CAST(${time} AS DATE)`, (date) => `${formatText(date, DATE)}`);
        return quoted(`${day} || strftime(${time}, 'T%H:%M:%S.%g${type.kind === "timestamp" ? "Z" : ""}')`);
      });
    default:
      return `CAST(${sql} AS VARCHAR)`;
  }
}

function stringJson(text: string): string {
  return `CAST(to_json(${text}) AS VARCHAR)`;
}

function decimalJson(plain: string, scale: number): string {
  if (scale <= PLAIN_PLACES) return plain;
  return bind(plain, (text) =>
    bind(`coalesce(nullif(ltrim(replace(${text}, '.', ''), '-0'), ''), '0')`, (digits) => {
      const places = `${scale + 1} - length(${digits})`;
      const mantissa = String.raw`regexp_replace(${digits}, '^(\d)(\d)', '\1.\2')`;
      return `CASE WHEN ${places} > ${PLAIN_PLACES} THEN regexp_extract(${text}, '^-?') || ${mantissa} || 'E-' || (${places}) ELSE ${text} END`;
    }),
  );
}
