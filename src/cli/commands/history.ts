import { loadSnapshot } from "../../delta/snapshot.js";
import { tableHistory } from "../../operations/inspect/history.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { TableFlags } from "../flags.js";
import { locateTable } from "../locate-table.js";
import { renderHistory } from "../render/history.js";
import { renderJson } from "../render/json.js";
import { print, stdoutColors } from "../terminal.js";

type HistoryFlags = TableFlags & { readonly format: "text" | "json"; readonly limit?: number };

export async function history(name: string, flags: HistoryFlags): Promise<ExitStatus> {
  const { store, location } = await locateTable(name, flags);
  const table = await loadSnapshot(store, location);
  const entries = await tableHistory(store, table, flags.limit);
  print(flags.format === "json" ? renderJson(entries) : renderHistory(entries, stdoutColors));
  return EXIT.done;
}
