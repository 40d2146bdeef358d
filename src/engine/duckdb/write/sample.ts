// A few of the rows that an operation changes, for a plan to show.
import type { AddFile } from "../../../delta/actions.js";
import { liveRows } from "../../../delta/files/statistics.js";
import { parseJson } from "../../../delta/json.js";
import type { RowSample } from "../../engine.js";
import { Columns } from "../../rows/columns.js";
import type { InlineRow } from "../../source.js";
import { jsonRowSql } from "../read/output/json-text.js";
import { batchesOf, eachBatch } from "./batches.js";
import type { ChangeCounts } from "./changes/change-table.js";
import { filesOf } from "./changes/file-changes.js";
import type { RowPart } from "./source-rows.js";
import { scanRows } from "./table-rows.js";
import type { Target } from "./target.js";
import type { Dropped, Work } from "./work.js";

const IN_ORDER = "ORDER BY file_index, row_position";

export async function sampleWork(target: Target, work: Work, limit: number): Promise<RowSample[]> {
  const { rows, changes, load, dropped } = work;
  const samples: RowSample[] = [];
  if (limit <= 0) return samples;
  const inserts =
    changes && rows.inserted > 0 ? [async () => `${changes.table.select("insert")} ORDER BY source_row`] : [];
  // A rewrite loads rows and drops files too, but what it does to a row is an update.
  const change = rows.inserted > 0 ? "insert" : "update";
  for (const after of await firstRows(target, target.columns, load?.parts ?? inserts, limit))
    samples.push({ change, after });
  if (changes) samples.push(...(await sampleChanges(target, changes, "update", limit)));
  const deleted = changes ? await sampleChanges(target, changes, "delete", limit) : [];
  if (dropped && rows.deleted > 0)
    deleted.push(...(await sampleDropped(target, dropped, limit - deleted.length)));
  return [...samples, ...deleted];
}

async function sampleChanges(
  target: Target,
  changes: ChangeCounts,
  change: "update" | "delete",
  limit: number,
): Promise<RowSample[]> {
  const { table } = changes;
  if (changes.count(table.clausesThat(change)) === 0) return [];
  const picked = `${table.select(change)} ${IN_ORDER} LIMIT ${limit}`;
  const inFiles = await target.session.all(`SELECT DISTINCT file_index FROM (${picked})`);
  const indexes = new Set(inFiles.map((row) => row.file_index));
  const files = filesOf(changes.touched.filter(({ index }) => indexes.has(index)));
  const before: InlineRow[] = [];
  await eachBatch(target, batchesOf(target, files), async (batch) => {
    for (const row of await readRows(target, target.columns, await table.originals(batch, picked), IN_ORDER))
      before.push(row);
  });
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
  const parts = batchesOf(target, enough).map((batch) => () => scanRows(target, batch, { table }));
  return (await firstRows(target, new Columns(table.schema, "t"), parts, limit)).map((before) => ({
    change: "delete",
    before,
  }));
}

async function firstRows(
  target: Target,
  columns: Columns,
  parts: readonly RowPart[],
  limit: number,
): Promise<InlineRow[]> {
  let rows: InlineRow[] = [];
  await eachBatch(target, parts, async (part) => {
    if (rows.length < limit)
      rows = rows.concat(await readRows(target, columns, `${await part()} LIMIT ${limit - rows.length}`));
  });
  return rows;
}

async function readRows(
  target: Target,
  columns: Columns,
  select: string,
  order: string = "",
): Promise<InlineRow[]> {
  const json = jsonRowSql(columns.schema.fields, (name) => columns.named(name));
  const { session } = target;
  const rows = await session.withinMemory(() =>
    session.all(`SELECT ${json} AS line FROM (${select}) ${order}`),
  );
  return rows.map(({ line }) => parseJson(String(line)) as InlineRow);
}
