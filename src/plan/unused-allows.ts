import type { Diagnostic } from "../core/diagnostics.js";
import type { JobManifest, TableManifest } from "../manifest/model.js";
import type { Step } from "./plan.js";
import type { Selected } from "./selection.js";

/** An approval that outlives its change would let the next one through unseen. */
export function unusedAllows(selected: Selected, steps: readonly Step[]): Diagnostic[] {
  const check = (manifest: TableManifest | JobManifest, owns: (step: Step) => boolean): Diagnostic[] => {
    const own = manifest.allow.length === 0 ? [] : steps.filter(owns);
    if (own.some((step) => step.blocked || ("rows" in step && step.rows === null))) return [];
    const raised = new Set<string>(own.flatMap((step) => step.hazards.map((hazard) => hazard.code)));
    // That hazard is about how the table is used, not about one change.
    raised.add("unsafe-co-writer");
    return manifest.allow.flatMap((code, index) =>
      raised.has(code)
        ? []
        : {
            severity: "warning",
            code: "unused-allow",
            message: `"${manifest.name}" allows ${code}, which this plan does not need.`,
            fix: "Remove it once the change is applied in every environment.",
            ...manifest.at("allow", index),
          },
    );
  };
  const tables = selected.changesDefinitions ? selected.tables : [];
  return [
    ...tables.flatMap((table) => check(table, (step) => step.table === table.name)),
    ...selected.jobs.flatMap((job) => check(job, (step) => "job" in step && step.job === job.name)),
  ];
}
