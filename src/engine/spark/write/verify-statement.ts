// Shows the rows that a statement would leave to whoever asked to judge them, before the statement runs.
import { definitionChanged } from "../../../delta/commit/definition-actions.js";
import { projectState, withFiles } from "../../../delta/table-state.js";
import { quoteName } from "../../../delta/types.js";
import type { CommitRequest, RowReader, Verification } from "../../engine.js";
import type { StagedRows, TableRows } from "../../table-change.js";
import { fixedRows, SparkRelation, selectList } from "../relation.js";
import { selectTable } from "../sources/tables.js";
import type { PreparedWrite, SparkTarget } from "./spark-target.js";

export async function verifyStatement(
  target: SparkTarget,
  { rows, changes }: PreparedWrite,
  { snapshot, verify }: CommitRequest,
  reader: RowReader,
): Promise<Verification | undefined> {
  const { step, table } = target;
  const [writes, replaces] = [rows.inserted + rows.updated > 0, rows.updated + rows.deleted > 0];
  if (!verify || (!writes && !replaces && !definitionChanged(snapshot, table))) return undefined;
  if (!changes) throw new Error("Only a change of rows can be verified.");
  const { written, replaced } = changes;
  const none = withFiles(table, []);
  // An append may have been prepared on an earlier version than the one that it now follows.
  const present = projectState(table.location, table, snapshot);
  const remaining = async (): Promise<TableRows> => {
    if (replaced === "all") return none;
    return replaces ? stagedRows(target, [await selectTable(step, present)], replaced) : present;
  };
  return verify({
    definition: table,
    written: writes ? stagedRows(target, written) : none,
    kept: await remaining(),
    removed: replaces && replaced !== "all" ? stagedRows(target, replaced) : none,
    shrinks: rows.deleted > rows.inserted,
    reader,
  });
}

/** The rows of `selects`, less one for each row of `without`. */
function stagedRows(
  target: SparkTarget,
  selects: readonly string[],
  without: readonly string[] = [],
): StagedRows {
  return {
    async open(columns, where): Promise<SparkRelation> {
      const fields = target.fields.filter(({ name }) => columns.includes(name));
      const list = selectList(fields.map(({ name }) => ({ name, sql: quoteName(name) })));
      const condition = target.onNewRow(target.predicate(where ?? "true"));
      const select = (parts: readonly string[]): string =>
        `SELECT ${list} FROM (${parts.join(" UNION ALL ")}) AS ${target.alias} WHERE ${condition}`;
      const sql =
        without.length === 0 ? select(selects) : `(${select(selects)}) EXCEPT ALL (${select(without)})`;
      return new SparkRelation(target.step, fixedRows({ kind: "struct", fields }, sql), async () => {});
    },
  };
}
