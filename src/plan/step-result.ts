// What running a step gives, in a rehearsal or in an apply.
import type { Diagnostic } from "../core/diagnostics.js";
import type { WriteResult } from "../engine/engine.js";
import type { Verdict } from "../operations/checks/verdict.js";
import type { Batch } from "../progress/sources/source-kind.js";
import type { Step } from "./plan.js";

export interface StepResult {
  /** The step as it ran; undefined when nothing was left to do. */
  readonly step: Step | undefined;
  /** The last version that the step committed. */
  readonly version?: number;
  /** The source files that a job read. */
  readonly sourceFiles?: Batch["files"];
  /** What was noticed in rows that were read only now. In a rehearsal, errors are among them. */
  readonly warnings?: readonly Diagnostic[];
  /** What the table's checks said of its commits. */
  readonly checks?: readonly Verdict[];
  readonly written?: Partial<
    Pick<WriteResult, "filesAdded" | "filesRemoved" | "bytesWritten" | "concurrentVersions">
  >;
}

/** A planned step that turned out to have nothing to do. */
export function idleStep(planned: Step): Step {
  const hazards = planned.hazards.filter(({ code }) => code !== "deletes-rows" && code !== "deletes-files");
  const step = { ...planned, hazards };
  if ("rows" in step) return { ...step, rows: { inserted: 0, updated: 0, deleted: 0 } };
  if (step.action === "optimize")
    return { ...step, rewrites: { files: 0, bytes: 0, deletionVectors: 0, into: 0 } };
  return step.action === "generate" ? { ...step, manifests: { written: 0, deleted: 0 } } : step;
}
