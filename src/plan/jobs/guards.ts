import type { Diagnostic } from "../../core/diagnostics.js";
import { formatNumber, plural } from "../../core/text.js";
import type { PreparedOperation } from "../../engine/engine.js";
import type { JobManifest } from "../../manifest/model.js";
import type { RowLimit } from "../../operations/checks/check.js";
import type { JobAction } from "../../operations/job-action.js";
import type { PreparedAction } from "../../operations/rows/prepare-action.js";
import type { Hazard, RaiseHazard } from "../hazards.js";

type CountedRows = Pick<PreparedOperation, "rows" | "targetRows">;

/** An error for each of the job's guards that the operation would break. */
export async function brokenGuards(
  job: JobManifest,
  { operation, sourceRows }: { readonly operation: CountedRows; readonly sourceRows: number },
): Promise<Diagnostic[]> {
  const { maxDeleted, maxUpdated, minSourceRows } = job.guards;
  const tooFew = job.source !== undefined && sourceRows < (minSourceRows ?? 0);
  const findings = {
    maxDeleted: await excess("delete", operation.rows.deleted, maxDeleted, operation),
    maxUpdated: await excess("update", operation.rows.updated, maxUpdated, operation),
    minSourceRows: tooFew
      ? `would read ${plural(sourceRows, "row")}, and needs at least ${formatNumber(minSourceRows ?? 0)}`
      : undefined,
  };
  return Object.entries(findings)
    .filter(([, finding]) => finding !== undefined)
    .map(([guard, finding]) => ({
      severity: "error",
      code: "guard-failed",
      message: `Job "${job.name}" ${finding} (guards.${guard}).`,
      fix: `Check the source. If this is meant, change guards.${guard}.`,
      ...job.at("guards", guard),
    }));
}

async function excess(
  verb: string,
  rows: number,
  limit: RowLimit | undefined,
  operation: CountedRows,
): Promise<string | undefined> {
  if (!limit || rows === 0) return undefined;
  if ("rows" in limit) {
    return rows > limit.rows
      ? `would ${verb} ${plural(rows, "row")}, more than ${formatNumber(limit.rows)}`
      : undefined;
  }
  const total = await operation.targetRows();
  if (rows * 100 <= limit.percent * total) return undefined;
  return `would ${verb} ${formatNumber(rows)} of ${plural(total, "row")}, more than ${limit.percent}%`;
}

export async function rowHazards(
  { action, source }: JobManifest,
  { operation, sourceRows }: PreparedAction,
  raise: RaiseHazard,
): Promise<Hazard[]> {
  const { deleted, updated } = operation.rows;
  const isEmpty = source !== undefined && sourceRows === 0;
  if (action.mode === "scd2" && isEmpty && updated > 0) {
    return [raise("empties-table", "The snapshot is empty, so every current row would be closed.")];
  }
  if (deleted === 0) return [];
  const total = await operation.targetRows();
  const share = deleted === total ? "all" : `${formatNumber(deleted)} of`;
  const hazards = [raise("deletes-rows", `Deletes ${share} the table's ${plural(total, "row")}.`)];
  if (isEmpty && deleted === total) {
    hazards.push(raise("empties-table", "The source is empty, so the table would be left with no rows."));
  }
  return hazards;
}

/** The hazards of a run whose rows are known only after apply. */
export function unknownRowHazards(action: JobAction, raise: RaiseHazard): Hazard[] {
  return canDelete(action) ? [raise("deletes-rows", "May delete rows; how many is known after apply.")] : [];
}

function canDelete(action: JobAction): boolean {
  if (action.mode !== "merge") return ["overwrite", "sync", "delete", "restore"].includes(action.mode);
  const clauses = [...action.whenMatched, ...action.whenNotMatchedBySource];
  return action.rowPolicy?.deleteIf !== undefined || clauses.some((clause) => clause.action === "delete");
}
