import { loadSnapshot } from "../../delta/snapshot.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { TableFlags, TimeTravelFlags } from "../flags.js";
import { locateTable } from "../locate-table.js";
import { printRows, type RowFlags } from "../print-rows.js";

type ReadFlags = TableFlags & TimeTravelFlags & RowFlags & { readonly where?: string };

export async function read(name: string, flags: ReadFlags): Promise<ExitStatus> {
  const { store, location } = await locateTable(name, flags);
  const { version, timestamp, where } = flags;
  const table = await loadSnapshot(store, location, { version, timestamp });
  await printRows(store, { input: { kind: "table", table }, where }, flags);
  return EXIT.done;
}
