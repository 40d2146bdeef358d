import { DeltaformError } from "../../core/errors.js";
import { findSnapshot } from "../../delta/snapshot.js";
import type { TableState } from "../../delta/table-state.js";
import { sameName } from "../../delta/types.js";
import { namedQuery } from "../../engine/named-query.js";
import { tablesRead } from "../../manifest/job/source-tables.js";
import { assertDialectOfViews } from "../../manifest/query/dialects.js";
import { resolveNames } from "../../project/resolve-names.js";
import { tableNamesIn } from "../../sql/query/table-names.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { TableFlags } from "../flags.js";
import { requireProject } from "../locate-table.js";
import { printRows, type RowFlags } from "../print-rows.js";

export async function query(sql: string, flags: TableFlags & RowFlags): Promise<ExitStatus> {
  const { project, store, close } = await resolveNames(await requireProject(flags, "run a query"));
  await close();
  // Opening a table costs requests, so only those that the query reads are opened.
  const mentions = tableNamesIn(sql);
  const isNamed = ({ name }: { readonly name: string }): boolean =>
    mentions.some((mention) => sameName(mention.name, name));
  const views = project.views.filter(isNamed).map(({ query: input }) => ({ input }));
  for (const view of views) assertDialectOfViews(view, "duckdb");
  const behindViews = new Set(views.flatMap(tablesRead).map(({ name }) => name));
  const tables = new Map<string, TableState>();
  for (const table of project.tables.filter((one) => isNamed(one) || behindViews.has(one.name))) {
    if (table.refusal) throw table.refusal;
    const snapshot = await findSnapshot(store, table.location);
    if (!snapshot) {
      throw new DeltaformError("unknown-input", `The query reads ${table.name}, which does not exist yet.`, {
        fix: "Run deltaform apply to create it.",
      });
    }
    tables.set(table.name, snapshot);
  }
  const input = namedQuery({ sql }, tables, new Map(project.views.map((view) => [view.name, view.query])));
  await printRows(store, { input }, flags, project.variables);
  return EXIT.done;
}
