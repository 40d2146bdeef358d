// A few of the rows that an operation changes, for a plan to show.
import type { AddFile } from "../../../delta/actions.js";
import { liveRows } from "../../../delta/files/statistics.js";
import { parseJson } from "../../../delta/json.js";
import type { RowSample } from "../../engine.js";
import type { InlineRow } from "../../source.js";
import { jsonRowSql } from "../read/output/json-text.js";
import type { Tally } from "./changes/change-table.js";
import { filesOf } from "./changes/file-changes.js";
import { scanRows } from "./table-rows.js";
import { Columns, type Target } from "./target.js";
import type { Dropped, Work } from "./work.js";

const IN_ORDER = "ORDER BY file_index, row_position";

export async function sampleWork(target: Target, work: Work, limit: number): Promise<RowSample[]> {
  const { rows, changes, load, dropped } = work;
  const samples: RowSample[] = [];
  if (limit <= 0) return samples;
  const newRows = load?.rows ?? (changes && `${changes.table.select("insert")} ORDER BY source_row`);
  // A rewrite loads rows and drops files too, but what it does to a row is an update.
  if (newRows && (load || rows.inserted > 0)) {
    const change = rows.inserted > 0 ? "insert" : "update";
    for (const after of await readRows(target, target.columns, `${newRows} LIMIT ${limit}`))
      samples.push({ change, after });
  }
  if (changes) samples.push(...(await sampleChanges(target, changes, "update", limit)));
  const deleted = changes ? await sampleChanges(target, changes, "delete", limit) : [];
  if (dropped && rows.deleted > 0)
    deleted.push(...(await sampleDropped(target, dropped, limit - deleted.length)));
  return [...samples, ...deleted];
}

async function sampleChanges(
  target: Target,
  changes: Tally,
  change: "update" | "delete",
  limit: number,
): Promise<RowSample[]> {
  const { table } = changes;
  if (changes.count(table.clausesThat(change)) === 0) return [];
  const picked = `${table.select(change)} ${IN_ORDER} LIMIT ${limit}`;
  const inFiles = await target.session.all(`SELECT DISTINCT file_index FROM (${picked})`);
  const indexes = new Set(inFiles.map((row) => row.file_index));
  const files = filesOf(changes.touched.filter(({ index }) => indexes.has(index)));
  const before = await readRows(target, target.columns, await table.originals(files, picked), IN_ORDER);
  if (change === "delete") return before.map((row) => ({ change, before: row }));
  const after = await readRows(target, target.columns, picked, IN_ORDER);
  return before.map((row, position) => ({ change, before: row, after: after[position] }));
}

async function sampleDropped(
  target: Target,
  { files, table = target.table }: Dropped,
  limit: number,
): Promise<RowSample[]> {
  const enough: AddFile[] = [];
  let rows = 0;
  for (const file of files) {
    if (rows >= limit) break;
    enough.push(file);
    rows += liveRows(file) ?? 1;
  }
  const select = `${await scanRows(target, enough, { table })} LIMIT ${limit}`;
  return (await readRows(target, new Columns(table.schema, "t"), select)).map((before) => ({
    change: "delete",
    before,
  }));
}

async function readRows(
  target: Target,
  columns: Columns,
  select: string,
  order: string = "",
): Promise<InlineRow[]> {
  const json = jsonRowSql(columns.schema.fields, (name) => columns.named(name));
  const rows = await target.session.all(`SELECT ${json} AS line FROM (${select}) ${order}`);
  return rows.map(({ line }) => parseJson(String(line)) as InlineRow);
}
