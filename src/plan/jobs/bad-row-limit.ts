import type { Diagnostic } from "../../core/diagnostics.js";
import { formatNumber } from "../../core/text.js";
import type { JobManifest } from "../../manifest/model.js";
import { type BadRows, countOf, describeBadRows } from "../../operations/quarantine/bad-rows.js";

/** An error if the run has more bad rows than `badRows.max`. */
export async function excessBadRows(job: JobManifest, found: BadRows | undefined): Promise<Diagnostic[]> {
  const max = job.badRows?.max;
  if (!max || !found) return [];
  const count = countOf(found);
  if ("rows" in max ? count <= max.rows : count * 100 <= max.percent * found.rowsRead) return [];
  const limit = "rows" in max ? formatNumber(max.rows) : `${max.percent}%`;
  return [
    {
      severity: "error",
      code: "too-many-bad-rows",
      message: `Job "${job.name}" has more bad rows than the ${limit} that badRows.max allows.\n${await describeBadRows(found)}`,
      fix: "Correct the source. If these rows belong in the quarantine, raise badRows.max.",
      ...job.at("badRows", "max"),
    },
  ];
}
