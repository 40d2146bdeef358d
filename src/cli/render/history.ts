import { formatNumber } from "../../core/text.js";
import type { HistoryEntry } from "../../operations/inspect/history.js";
import type { Colors } from "../terminal.js";
import { renderGrid } from "./grid.js";
import { renderValue } from "./json.js";

// Each sign's metric, as Spark and as delta-rs name it.
const ROW_METRICS: Readonly<Record<string, readonly string[]>> = {
  "+": ["numTargetRowsInserted", "num_target_rows_inserted", "numOutputRows", "num_added_rows"],
  "~": ["numTargetRowsUpdated", "num_target_rows_updated", "numUpdatedRows", "num_updated_rows"],
  "-": ["numTargetRowsDeleted", "num_target_rows_deleted", "numDeletedRows", "num_deleted_rows"],
};

export function renderHistory(entries: readonly HistoryEntry[], colors: Colors): string {
  const titles = ["version", "time", "operation", "rows", "job", "plan", "git", "engine"];
  const rows = entries.map((entry) =>
    [
      String(entry.version),
      entry.timestamp,
      entry.operation,
      rowChanges(entry.operationMetrics),
      entry.job,
      entry.planId,
      gitCommitOf(entry),
      entry.engineInfo ?? entry.clientVersion,
    ].map((cell) => renderValue(cell ?? "")),
  );
  return renderGrid(
    titles.map((title) => ({ title, alignRight: title === "version" })),
    rows,
    colors,
  );
}

/** As `git describe --dirty` spells it. */
function gitCommitOf({ gitCommit, gitDirty }: HistoryEntry): string | undefined {
  return gitCommit && `${String(gitCommit).slice(0, 12)}${gitDirty ? "-dirty" : ""}`;
}

function rowChanges(metrics: unknown): string {
  const values = new Map(Object.entries(metrics ?? {}));
  return Object.entries(ROW_METRICS)
    .flatMap(([sign, names]) => {
      const count = Number(values.get(names.find((name) => values.has(name)) ?? ""));
      return count > 0 ? `${sign}${formatNumber(count)}` : [];
    })
    .join(" ");
}
