// Large JSON files: one object to a line. They are parsed as variants, which keep numbers exact and refuse a repeated key.
import pMap from "p-map";
import { DeltaformError } from "../../../core/errors.js";
import { type DataType, findField, type StructType } from "../../../delta/types.js";
import { parseDataType } from "../../../sql/data-type.js";
import { lambda, mapEntries, matches, nullOf, raise, struct } from "../../../sql/spark/values.js";
import { sparkString } from "../../../sql/spark-text.js";
import { arrayOf, DOUBLE, decimal, LONG, mapOf, STRING, structOf } from "../../../sql/typing/sql-type.js";
import type { SourceFile } from "../../source.js";
import { unsupported } from "../errors.js";
import {
  type Column,
  FILES_AT_ONCE,
  type FileLoad,
  firstLines,
  type Part,
  readLines,
  USE_EMBEDDED,
} from "./file-load.js";
import { parseText } from "./text-values.js";

/** Past 38 digits, a variant would round a number. */
const LONG_NUMBER = String.raw`[:,\[]\s*-?[\d.]{40}`;
const ONE_OBJECT = String.raw`(?s)^\s*\{.*\}\s*\z`;
const DOUBLE_DIGITS = 15;

type Value = Pick<Column, "type" | "sql">;

export async function readJson(load: FileLoad, files: readonly SourceFile[]): Promise<Part[]> {
  const [order = []] = await pMap(files, (file) => firstKeys(load, file), { concurrency: FILES_AT_ONCE });
  const broken = raise(
    "malformed-json",
    "A line of a source file is not one JSON object, or holds a number of more than 38 digits.",
    USE_EMBEDDED,
  );
  // Spark ignores what follows a value, and inside a list nothing can.
  const listed = "CAST(try_parse_json('[' || line || ']') AS array<variant>)";
  const isSound = `${matches("line", ONE_OBJECT)} AND NOT ${matches("line", LONG_NUMBER)} AND size(${listed}) = 1`;
  const record = `CASE WHEN ${isSound} THEN ${listed}[0] ELSE ${broken} END`;
  const records = `SELECT ${record} AS record, * FROM (${await readLines(load, files)}) WHERE trim(line) <> ''`;
  const [row] = await load.step.query(`SELECT schema_of_variant_agg(record) AS found FROM (${records})`);
  const found = parseFound(String(row?.found));
  // Spark sorts the keys, and byPosition goes by their order.
  const place = (name: string): number => (order.includes(name) ? order.indexOf(name) : order.length);
  const columns = found.fields
    .toSorted((left, right) => place(left.name) - place(right.name))
    .map(({ name, type }): Column => {
      const declared = load.declared(name);
      return {
        name: declared?.name ?? name,
        ...convert(load, `members[${sparkString(name)}]`, type, declared?.type, [name]),
      };
    });
  return [{ from: `SELECT ${membersOf("record")} AS members, * FROM (${records})`, columns }];
}

async function firstKeys(load: FileLoad, file: SourceFile): Promise<string[]> {
  const line = (await firstLines(load, file)).find((text) => text.trim() !== "") ?? "{}";
  try {
    if (line.trimStart().startsWith("{")) return Object.keys(JSON.parse(line));
  } catch {
    // Refused below.
  }
  throw unsupported(`read ${file.path}, which does not have one object to a line`, "Convert it");
}

function parseFound(text: string): StructType {
  try {
    const { type } = parseDataType(
      text.replace(/`[^`]*`|\bOBJECT<>|\bOBJECT<|\bVOID\b(?!:)/g, (token) => RESPELLED[token] ?? token),
    );
    return type.kind === "struct" ? type : { kind: "struct", fields: [] };
  } catch (error) {
    if (!(error instanceof DeltaformError)) throw error;
    throw unsupported(`make columns of these files' keys (${error.message})`, "Convert them");
  }
}

/** `variant` stands for values of several kinds, or of none. */
const RESPELLED: Readonly<Record<string, string>> = {
  "OBJECT<": "struct<",
  "OBJECT<>": "variant",
  VOID: "variant",
};

function convert(
  load: FileLoad,
  sql: string,
  found: DataType,
  declared: DataType | undefined,
  path: readonly string[],
): Value {
  if (!load.uses(...path)) return { type: STRING, sql: nullOf(STRING) };
  const column = path.join(".");
  const wanted = declared ?? inferred(found);
  const unknown: DataType = { kind: "variant" };
  switch (wanted.kind) {
    case "variant":
      return { type: wanted, sql: `CASE WHEN NOT is_variant_null(${sql}) THEN ${sql} END` };
    case "array": {
      const item = (value: string): Value =>
        convert(
          load,
          value,
          found.kind === "array" ? found.element : unknown,
          declared && wanted.element,
          path,
        );
      return {
        type: arrayOf(item("NULL").type),
        sql: `transform(CAST(${sql} AS array<variant>), ${lambda((value) => item(value).sql)})`,
      };
    }
    case "map": {
      const item = (value: string): Value => convert(load, value, unknown, wanted.value, path);
      return {
        type: mapOf(wanted.key, item("NULL").type),
        sql: mapEntries(
          membersOf(sql),
          (key) => parseText(key, wanted.key, column, load.options),
          (value) => item(value).sql,
        ),
      };
    }
    case "struct": {
      if (found.kind !== "struct")
        throw unsupported(`tell the fields of ${column} from these files`, "Convert them to Parquet");
      const fields = found.fields.map(({ name, type }) => {
        const own = declared && findField(wanted, name);
        return {
          name: own?.name ?? name,
          ...convert(load, `${membersOf(sql)}[${sparkString(name)}]`, type, own?.type, [...path, name]),
        };
      });
      return {
        type: structOf(fields),
        sql: `CASE WHEN ${membersOf(sql)} IS NOT NULL THEN ${struct(fields)} END`,
      };
    }
    default: {
      const words = (load.options.nullValues ?? []).map(sparkString);
      const whole = `CAST(${sql} AS STRING)`;
      const text =
        words.length > 0 ? `CASE WHEN ${whole} NOT IN (${words.join(", ")}) THEN ${whole} END` : whole;
      return { type: wanted, sql: parseText(text, wanted, column, load.options) };
    }
  }
}

function inferred(found: DataType): DataType {
  if (found.kind === "variant") return STRING;
  if (found.kind !== "decimal") return found;
  if (found.scale === 0 && found.precision < 19) return LONG;
  return found.precision <= DOUBLE_DIGITS ? DOUBLE : decimal(38, found.scale);
}

function membersOf(variant: string): string {
  return `CAST(${variant} AS map<string, variant>)`;
}
