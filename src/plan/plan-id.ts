// A plan's id names what a reviewer agreed to. It is the same in any checkout, and at any time.
import { stableHash } from "../core/hash.js";
import type { Project } from "../manifest/model.js";
import { isLocal, pathBelow } from "../storage/location.js";
import type { ObservedTable } from "./observe-table.js";
import type { ScheduledTask } from "./planner.js";
import { jobOf } from "./review.js";
import { definitionHashes } from "./table-pins.js";

export function planId(tasks: readonly ScheduledTask[], surroundings?: unknown): string {
  const steps = tasks.map(({ task: { step, pins } }) => ({
    table: step.table,
    action: step.action,
    job: jobOf(step),
    deleted: "rows" in step ? step.rows?.deleted : undefined,
    hazards: step.hazards.map((hazard) => hazard.code),
    pins,
  }));
  return stableHash({ steps, surroundings }).slice(0, 20);
}

/** Keeps a plan for one lake from passing for the same steps in another. */
export function projectPins({ environment, folder }: Project, touched: readonly ObservedTable[]): unknown {
  const tables = touched.map(({ manifest: { name, location }, snapshot }) => ({
    name,
    // A local path outside the project may differ from one machine to the next.
    place: isLocal(location) ? pathBelow(folder, location) : location,
    id: snapshot?.metadata.id,
    definition: snapshot && definitionHashes(snapshot),
  }));
  return { environment, tables };
}
