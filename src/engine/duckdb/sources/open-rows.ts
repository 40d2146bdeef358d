import { LosslessNumber, stringify } from "lossless-json";
import type { StructType } from "../../../delta/types.js";
import { duckString } from "../../../sql/duckdb-text.js";
import type { InlineValue, RowsInput } from "../../source.js";
import type { Session, SqlRelation } from "../session.js";
import { escapedString, markedNumber, markLongNumbers } from "./json/long-numbers.js";
import { convertRecords } from "./json/read-json.js";
import { Load, type LoadContext } from "./load.js";
import { relationOf } from "./relation.js";
import type { Origin } from "./values/cells.js";

/** Inline rows, typed by the same rules as a JSON file. */
export function openRows(
  session: Session,
  input: RowsInput,
  types?: StructType,
  job?: LoadContext,
): Promise<SqlRelation> {
  // Inline rows have no options, and bytes among them become Base64 below.
  const load = new Load(session, { binaryFormat: "base64" }, types?.fields ?? [], undefined, job);
  return relationOf(load, async () => {
    const lines = duckString(input.rows.map(toJson).join("\n"));
    const table = await load.createTable(
      `SELECT 0 AS piece, ${markLongNumbers("written")} AS record
       FROM (SELECT unnest(string_split(${lines}, chr(10))) AS written) WHERE written <> ''`,
    );
    const locate: Origin["locate"] = async (_piece, row) => ({ words: `in inline row ${row + 1}` });
    load.screening?.records.set(0, {
      kind: "text",
      file: null,
      malformed: { count: 0, code: "malformed-json" },
      read: () => [input.rows.map((row) => ({ line: null, text: stringify(row) as string }))],
    });
    return convertRecords(load, table, locate);
  });
}

function toJson(value: InlineValue | undefined): string {
  if (value === null || value === undefined) return "null";
  if (typeof value === "string") return escapedString(value);
  // DuckDB reads NaN and Infinity, which JSON.stringify would turn into null.
  if (typeof value !== "object") return String(value);
  if (Array.isArray(value)) return `[${value.map(toJson).join(",")}]`;
  if (value instanceof LosslessNumber) return markedNumber(value.toString());
  if (value instanceof Date) return JSON.stringify(value);
  if (value instanceof Uint8Array) return JSON.stringify(Buffer.from(value).toString("base64"));
  const members = Object.entries(value).map(([key, member]) => `${escapedString(key)}:${toJson(member)}`);
  return `{${members.join(",")}}`;
}
