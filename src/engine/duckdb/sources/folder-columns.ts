// Hive-style `key=value` folders as columns.

import { duckString } from "../../../sql/duckdb-text.js";
import { folderValues, nameKey } from "../../file-names.js";
import { convertColumn } from "./csv/read-csv.js";
import { type Column, groupBy, type Load, type Piece, type Rows, unusedColumn } from "./load.js";
import type { Origin } from "./values/cells.js";

/** Where a file has a column of a folder's name, its own values come first. */
export async function withFolderColumns(load: Load, pieces: readonly Piece[], rows: Rows): Promise<Rows> {
  const entries = pieces.flatMap(({ path, index }) =>
    folderValues(path).map(([key, value]) => ({ key, value, index })),
  );
  const columns = new Map(rows.columns.map((column) => [nameKey(column.name), column]));
  const locate: Origin["locate"] = async (piece) => {
    const { path, label } = pieces[piece] as Piece;
    return { words: `in the folder name of ${path}`, position: { file: label } };
  };
  for (const group of groupBy(entries, ({ key }) => nameKey(key))) {
    const key = group[0]?.key ?? "";
    const own = columns.get(nameKey(key));
    const known = own ?? load.declared(key);
    const name = known?.name ?? key;
    if (!load.uses(name)) {
      columns.set(nameKey(key), unusedColumn(name));
      continue;
    }
    const values: (string | null)[] = pieces.map(() => null);
    for (const { index, value } of group) values[index] = value;
    const list = textList(values);
    const sql = `SELECT piece AS row, piece, cell FROM (SELECT unnest(range(${pieces.length})) AS piece, unnest(${list}) AS cell)`;
    const cells = { origin: { load, pointMayGroup: [], locate }, path: [name], sql };
    const { type, convert } = await convertColumn(cells, known?.type);
    const value = `list_transform(${list}, lambda folder, place: ${convert("folder", "(place - 1)")})[piece + 1]`;
    const column: Column = { name, type, sql: own ? `coalesce(${own.sql}, ${value})` : value };
    columns.set(nameKey(key), column);
  }
  return { ...rows, columns: [...columns.values()] };
}

/** A constant list, as one token however long it is. */
export function textList(values: readonly (string | null)[]): string {
  return `from_json(${duckString(JSON.stringify(values))}, '["VARCHAR"]')`;
}
