import { type ChangeRange, changesInput } from "../../operations/inspect/changes.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { TableFlags } from "../flags.js";
import { locateTable } from "../locate-table.js";
import { storeFor } from "../open-store.js";
import { printRows, type RowFlags } from "../print-rows.js";

type ChangesFlags = TableFlags & ChangeRange & RowFlags & { readonly where?: string };

export async function changes(name: string, flags: ChangesFlags): Promise<ExitStatus> {
  const store = storeFor(flags);
  const input = await changesInput(store, await locateTable(store, name, flags), flags);
  await printRows(store, { input, where: flags.where }, flags);
  return EXIT.done;
}
