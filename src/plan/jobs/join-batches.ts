// A job that commits once for each file is still shown as one step.
import { plural } from "../../core/text.js";
import type { RowCounts } from "../../engine/engine.js";
import type { Hazard } from "../hazards.js";
import type { JobStep } from "../plan.js";

export function joinBatches(batches: readonly JobStep[]): JobStep & { readonly rows: RowCounts } {
  const [first] = batches;
  if (!first) throw new Error("A job's step needs a batch.");
  const total = (count: (step: JobStep) => number | undefined): number =>
    batches.reduce((sum, step) => sum + (count(step) ?? 0), 0);
  const rows = {
    inserted: total((step) => step.rows?.inserted),
    updated: total((step) => step.rows?.updated),
    deleted: total((step) => step.rows?.deleted),
  };
  if (batches.length === 1) return { ...first, rows };

  const hazards = new Map(batches.flatMap((step) => step.hazards.map((hazard) => [hazard.code, hazard])));
  const withTotal = (hazard: Hazard): Hazard =>
    hazard.code === "deletes-rows"
      ? { ...hazard, message: `Deletes ${plural(rows.deleted, "row")}.` }
      : hazard;
  const changes = batches.flatMap((step) => step.changes ?? []);
  const columns = new Map<string, number>();
  for (const [name, count] of batches.flatMap((step) => Object.entries(step.columnsChanged ?? {})))
    columns.set(name, (columns.get(name) ?? 0) + count);
  return {
    ...first,
    rows,
    hazards: [...hazards.values()].map(withTotal),
    ...(changes.length > 0 && { changes }),
    ...(columns.size > 0 && { columnsChanged: Object.fromEntries(columns) }),
    ...(batches.some((step) => step.quarantined !== undefined) && {
      quarantined: total((step) => step.quarantined),
    }),
    ...(batches.some((step) => step.blocked) && { blocked: true }),
  };
}
