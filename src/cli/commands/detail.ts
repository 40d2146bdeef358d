import { loadSnapshot } from "../../delta/snapshot.js";
import { tableDetail } from "../../operations/inspect/detail.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import type { TableFlags, TimeTravelFlags } from "../flags.js";
import { locateTable } from "../locate-table.js";
import { renderDetail } from "../render/detail.js";
import { renderJson } from "../render/json.js";
import { print, stdoutColors } from "../terminal.js";

type DetailFlags = TableFlags & TimeTravelFlags & { readonly format: "text" | "json" };

export async function detail(name: string, flags: DetailFlags): Promise<ExitStatus> {
  const { store, location } = await locateTable(name, flags);
  const { version, timestamp } = flags;
  const table = await loadSnapshot(store, location, { version, timestamp });
  const described = await tableDetail(store, table);
  print(flags.format === "json" ? renderJson(described) : renderDetail(described, stdoutColors));
  return EXIT.done;
}
