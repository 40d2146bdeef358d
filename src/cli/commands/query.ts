import { findSnapshot } from "../../delta/snapshot.js";
import type { Source } from "../../engine/source.js";
import { resolveNames } from "../../project/resolve-names.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { TableFlags } from "../flags.js";
import { requireProject } from "../locate-table.js";
import { printRows, type RowFlags } from "../print-rows.js";

export async function query(sql: string, flags: TableFlags & RowFlags): Promise<ExitStatus> {
  const { project, store, close } = await resolveNames(await requireProject(flags, "run a query"));
  await close();
  // Opening a table costs requests, so only those whose name occurs in the text are offered.
  const words = new Set(sql.toLowerCase().split(/[^\p{L}\p{N}_]+/u));
  const isNamed = (name: string): boolean =>
    name
      .toLowerCase()
      .split(/[^\p{L}\p{N}_]+/u)
      .every((word) => words.has(word));
  const inputs: [string, Source][] = [];
  for (const { name, location, refusal } of project.tables.filter((table) => isNamed(table.name))) {
    if (refusal) throw refusal;
    const table = await findSnapshot(store, location);
    if (table) inputs.push([name, { input: { kind: "table", table } }]);
  }
  await printRows(
    store,
    { input: { kind: "sql", sql, inputs: Object.fromEntries(inputs) } },
    flags,
    project.variables,
  );
  return EXIT.done;
}
