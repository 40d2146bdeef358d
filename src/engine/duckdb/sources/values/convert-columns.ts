// Types the columns of a staged table. Planning a column's queries takes DuckDB far longer than running them on a
// few rows, so the columns of a wide, short table are typed in groups, with one set of queries for each group.
import { type DataType, formatType } from "../../../../delta/types.js";
import { inputColumn } from "../../screen/faults.js";
import { groupBy, type Load } from "../load.js";
import { BadCells } from "../screened-reading.js";
import { type Cells, ColumnsDiffer, type Conversion } from "./cells.js";

const FEWEST_COLUMNS_TO_GROUP = 32;
const MOST_ROWS_TO_GROUP = 5000;
/** The time to plan a statement grows with the square of its expressions, so more than this are split up. */
export const MOST_EXPRESSIONS: number = 200;
const EXPRESSIONS_PER_STATEMENT = 50;

/** A table with the column `piece`, and text in `c0`, `c1` and so on. */
export interface StagedText extends Pick<Cells, "origin" | "path"> {
  readonly table: string;
  /** SQL for the number of a row. */
  readonly row: string;
}

export interface TextColumn {
  readonly index: number;
  readonly name: string;
  readonly declared: DataType | undefined;
  readonly mayGroup: boolean;
}

/** Columns that share a type and a conversion. */
export interface ColumnGroup extends Conversion {
  readonly columns: readonly TextColumn[];
}

type ConvertCells = (cells: Cells, declared: DataType | undefined) => Promise<Conversion>;

export async function convertColumns(
  staged: StagedText,
  columns: readonly TextColumn[],
  convertCells: ConvertCells,
): Promise<ColumnGroup[]> {
  const isGrouped = columns.length >= FEWEST_COLUMNS_TO_GROUP && (await hasFewRows(staged));
  const pending = groupBy(columns, ({ index, declared, mayGroup }) =>
    isGrouped && mayGroup ? `type ${declared && formatType(declared)}` : String(index),
  );
  const groups: ColumnGroup[] = [];
  for (const group of pending) {
    try {
      groups.push({ ...(await convertGroup(staged, group, convertCells)), columns: group });
    } catch (error) {
      if (error instanceof BadCells && staged.path.length === 0) {
        await clearBadCells(staged, group);
        pending.push(group);
        continue;
      }
      if (!(error instanceof ColumnsDiffer)) throw error;
      pending.push(...error.classes.map((places) => places.map((place) => group[place] as TextColumn)));
    }
  }
  return groups;
}

/** A fault anywhere inside a value spoils the whole of its column in that row. */
async function clearBadCells(
  { origin, table, row }: StagedText,
  columns: readonly TextColumn[],
): Promise<void> {
  const { load, rowId } = origin;
  if (!load.screening || !rowId) throw new Error("Only a screened source has bad cells.");
  for (const { index, name } of columns) {
    if (!load.screening.faults.spoiled.has(inputColumn(name))) continue;
    const isBad = load.screening.faults.concerns(rowId(row, "piece"), inputColumn(name));
    await load.session.run(`UPDATE ${table} SET c${index} = NULL WHERE ${isBad}`);
  }
}

async function hasFewRows({ origin, table }: StagedText): Promise<boolean> {
  const [found] = await origin.load.session.all(`SELECT count(*) AS rows FROM ${table}`);
  return Number(found?.rows) <= MOST_ROWS_TO_GROUP;
}

async function convertGroup(
  { origin, path, table, row }: StagedText,
  columns: readonly TextColumn[],
  convertCells: ConvertCells,
): Promise<Conversion> {
  const [{ index, name, declared }] = columns as [TextColumn];
  if (columns.length === 1) {
    const sql = `SELECT ${row} AS row, piece, c${index} AS cell FROM ${table}`;
    return convertCells({ origin, path: [...path, name], sql }, declared);
  }
  const stacked = await origin.load.createTable(
    `SELECT ${row} AS row, piece::BIGINT * ${columns.length} + unnest(range(${columns.length})) AS piece,
       unnest([${columns.map((column) => `c${column.index}`).join(", ")}]) AS cell FROM ${table}`,
  );
  try {
    const group = columns.map((column) => column.name);
    return await convertCells({ origin, path, group, sql: `SELECT * FROM ${stacked}` }, declared);
  } finally {
    await origin.load.dropTable(stacked);
  }
}

/** SQL for the value of a group's one column, or for the list of the values of several. */
export function groupValue(
  { columns, convert }: ColumnGroup,
  cellOf: (index: number) => string,
  piece: string,
): string {
  const cells = columns.map(({ index }) => cellOf(index));
  if (cells.length === 1) return convert(cells[0] as string, piece);
  const value = convert("grouped", `(${piece}::BIGINT * ${cells.length} + grouped_at - 1)`);
  return `list_transform([${cells.join(", ")}], lambda grouped, grouped_at: ${value})`;
}

export interface TypedValue {
  readonly type: DataType;
  readonly sql: string;
}

/** Each column's value by its index. `sqlOf` gives SQL that holds the `groupValue` of a group. */
export function columnValues(
  groups: readonly ColumnGroup[],
  sqlOf: (group: ColumnGroup, place: number) => string,
): Map<number, TypedValue> {
  const values = new Map<number, TypedValue>();
  for (const [place, group] of groups.entries()) {
    const { columns, type } = group;
    const whole = sqlOf(group, place);
    for (const [at, { index }] of columns.entries())
      values.set(index, { type, sql: columns.length === 1 ? whole : `${whole}[${at + 1}]` });
  }
  return values;
}

/** Replaces `table` by one that holds the converted values, in the same order. */
export async function storeConverted(
  load: Load,
  table: string,
  groups: readonly ColumnGroup[],
): Promise<{ from: string; values: Map<number, TypedValue> }> {
  const keepsText = ({ convert }: ColumnGroup): boolean => convert("cell", "piece") === "cell";
  const kept = groups
    .filter(keepsText)
    .flatMap((group) => group.columns.map((column) => ({ ...group, columns: [column] })));
  const changed = groups.filter((group) => !keepsText(group));
  const nameOf = ({ columns }: ColumnGroup): string => `c${columns[0]?.index}`;
  const values = columnValues([...kept, ...changed], nameOf);
  if (changed.length === 0) return { from: table, values };

  const select = (list: readonly string[]): Promise<string> =>
    load.createTable(`SELECT ${list.join(", ")} FROM ${table}`);
  const passed = ["piece", ...kept.map(nameOf)];
  const computed = changed.map(
    (group) => `${groupValue(group, (index) => `c${index}`, "piece")} AS ${nameOf(group)}`,
  );
  const parts: string[] = [];
  if (computed.length > MOST_EXPRESSIONS) {
    while (computed.length > 0) parts.push(await select(computed.splice(0, EXPRESSIONS_PER_STATEMENT)));
  }
  const last = await select([...passed, ...computed]);
  await load.dropTable(table);
  if (parts.length === 0) return { from: last, values };
  const from = await load.createTable(`SELECT * FROM ${[last, ...parts].join(" POSITIONAL JOIN ")}`);
  for (const part of [last, ...parts]) await load.dropTable(part);
  return { from, values };
}
