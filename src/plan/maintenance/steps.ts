import type { RowCounts } from "../../engine/engine.js";
import type { StepBase } from "../plan.js";

export interface ExpireStep extends StepBase {
  readonly action: "expire";
  /** The condition that the expired rows satisfy. */
  readonly where: string;
  /** Null when known only after apply. */
  readonly rows: RowCounts | null;
}

export interface OptimizeStep extends StepBase {
  readonly action: "optimize";
  readonly zOrderBy?: readonly string[];
  readonly clusterBy?: readonly string[];
  readonly where?: string;
  /** Null when known only after apply. A plan's `into` is an estimate: sizes change as rows are written again. */
  readonly rewrites: {
    readonly files: number;
    readonly bytes: number;
    readonly deletionVectors: number;
    readonly into: number;
  } | null;
}

export interface GenerateStep extends StepBase {
  readonly action: "generate";
  /** Symlink manifests. Null when known only after apply. */
  readonly manifests: { readonly written: number; readonly deleted: number } | null;
}

export interface VacuumStep extends StepBase {
  readonly action: "vacuum";
  /** Paths below the table's folder: data, then log, then run records. */
  readonly files: readonly string[];
  readonly bytes: number;
  /** How many of `files` belong to the log, and how many to the run records. */
  readonly logFiles: number;
  readonly recordFiles: number;
  /** Null when the table keeps no history, and the files that earlier steps replace go too. */
  readonly oldestReadableVersion: number | null;
}

export type MaintenanceStep = ExpireStep | OptimizeStep | GenerateStep | VacuumStep;
