// Reads a job's `badRows`.
import type { JobAction } from "../../operations/job-action.js";
import type { JobManifest, SourceManifest } from "../model.js";
import type { DeclaredTables } from "../table/names.js";
import { areQuarantineColumns } from "../table/quarantine.js";
import { compact, readRowLimit } from "../values.js";
import type { Value } from "../yaml/value.js";
import { tablesRead } from "./source-tables.js";

export function readBadRows(
  job: Value,
  action: JobAction | undefined,
  source: SourceManifest | undefined,
  tables: DeclaredTables,
): JobManifest["badRows"] {
  const badRows = job.get("badRows");
  const max = readRowLimit(badRows.get("max"));
  const reason = badRows.isUsable && action && whatDeletesMissingRows(job, action);
  if (reason) {
    badRows.keyError(
      "conflicting-keys",
      `badRows does not go with ${reason}, where a row that is set aside would be deleted from the table.`,
      "Remove badRows, or load a staging table with it first.",
    );
  }
  const value = badRows.get("quarantine");
  const table = tables.resolve(value);
  if (!table) return undefined;
  if (table.columns && !areQuarantineColumns(table.columns)) {
    value.error(
      "conflicting-keys",
      `${table.name} declares columns, but those of a quarantine are fixed.`,
      "Remove its columns, or declare another table without any.",
    );
  } else if (tablesRead(source).some(({ name }) => name === table.name)) {
    value.error(
      "dependency-cycle",
      `The job reads ${table.name}, so its bad rows would come back to it as new input.`,
      "Give it another quarantine.",
    );
  }
  return compact({ quarantine: table.name, max });
}

function whatDeletesMissingRows(job: Value, action: JobAction): string | undefined {
  if (action.mode === "overwrite" || action.mode === "sync") return `mode ${action.mode}`;
  if (action.mode === "scd2" && action.input === "snapshot") return "input: snapshot";
  if (job.get("merge", "whenNotMatchedBySource").isUsable) return "whenNotMatchedBySource";
  return job.get("changedFiles").text() === "replace" ? "changedFiles: replace" : undefined;
}
