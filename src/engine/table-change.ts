// A table's rows, split by what a change does to them, so that a check can read only those that matter.
import { fileKey, pathKey } from "../delta/log/replay.js";
import { projectState, type TableDefinition, type TableState, withFiles } from "../delta/table-state.js";
import type { Relation } from "./relation.js";

/** Rows that lie in no files yet, as on Spark before its statement has run. */
export interface StagedRows {
  /** At least these columns, of the rows that satisfy `where`, which is Spark SQL. */
  open(columns: readonly string[], where?: string): Promise<Relation>;
}

export type TableRows = TableState | StagedRows;

/** Afterwards the table holds `written` and `kept`, which have no row in common. */
export interface TableChange {
  readonly definition: TableDefinition;
  /** Every inserted and updated row, and perhaps unchanged rows that share a file with one. */
  readonly written: TableRows;
  readonly kept: TableRows;
  /** Every deleted row and the old values of every updated one, and perhaps unchanged rows too. */
  readonly removed: TableRows;
  /** The table may have fewer rows than before. */
  readonly shrinks: boolean;
}

export function liesInFiles(rows: TableRows): rows is TableState {
  return "files" in rows;
}

/** The table as if all its rows were new. */
export function wholeTableChange(table: TableState): TableChange {
  const none = withFiles(table, []);
  return { definition: table, written: table, kept: none, removed: none, shrinks: false };
}

/** The change between two versions of a table whose definitions can both read the earlier one's files. */
export async function changeBetween(before: TableState, after: TableState): Promise<TableChange> {
  const { location } = after;
  const [old, next] = [await before.files(), await after.files()];
  const oldPaths = new Set(old.map(({ path }) => pathKey(location, path)));
  const nextKeys = new Set(next.map((file) => fileKey(location, file)));
  const isOld = ({ path }: { readonly path: string }): boolean => oldPaths.has(pathKey(location, path));
  const removed = old.filter((file) => !nextKeys.has(fileKey(location, file)));
  return {
    definition: after,
    written: withFiles(
      after,
      next.filter((file) => !isOld(file)),
    ),
    kept: withFiles(after, next.filter(isOld)),
    removed: withFiles(after, removed),
    shrinks: removed.length > 0,
  };
}

/** The whole table after a change; undefined if some of its rows lie in no files yet. */
export function tableAfter({ definition, written, kept }: TableChange): TableState | undefined {
  if (!liesInFiles(written) || !liesInFiles(kept)) return undefined;
  return {
    ...projectState(written.location, definition, undefined),
    files: async () => [...(await kept.files()), ...(await written.files())],
  };
}
