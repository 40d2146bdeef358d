import { parse } from "lossless-json";
import { formatNumber, plural } from "../../core/text.js";
import { findField, type StructType } from "../../delta/types.js";
import type { Colors } from "../terminal.js";
import { renderGrid } from "./grid.js";
import { renderValue } from "./json.js";

const NUMBERS: readonly string[] = ["byte", "short", "integer", "long", "float", "double", "decimal"];

/** JSON lines as a grid, with a last line that says whether they are all of the `total` rows. */
export function renderRows(
  schema: StructType,
  columns: readonly string[] | undefined,
  jsonLines: readonly string[],
  total: number,
  colors: Colors,
): string {
  const fields = columns?.flatMap((name) => findField(schema, name) ?? []) ?? schema.fields;
  const rows = jsonLines.map((line) => {
    const row = parse(line) as Record<string, unknown>;
    return fields.map(({ name }) => (row[name] === null ? null : renderValue(row[name])));
  });
  const heading = fields.map(({ name, type }) => ({ title: name, alignRight: NUMBERS.includes(type.kind) }));
  const count =
    rows.length < total
      ? `${formatNumber(rows.length)} of ${plural(total, "row")}; --limit or --format jsonl gives more`
      : plural(total, "row");
  return `${renderGrid(heading, rows, colors)}\n${colors.dim(`(${count})`)}`;
}
