import { type ChangeRange, changesInput } from "../../operations/inspect/changes.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { TableFlags } from "../flags.js";
import { locateTable } from "../locate-table.js";
import { printRows, type RowFlags } from "../print-rows.js";

type ChangesFlags = TableFlags & ChangeRange & RowFlags & { readonly where?: string };

export async function changes(name: string, flags: ChangesFlags): Promise<ExitStatus> {
  const { store, location } = await locateTable(name, flags);
  const input = await changesInput(store, location, flags);
  await printRows(store, { input, where: flags.where }, flags);
  return EXIT.done;
}
