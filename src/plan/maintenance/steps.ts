import type { StepBase } from "../plan.js";

export interface VacuumStep extends StepBase {
  readonly action: "vacuum";
  /** Paths below the table's folder. */
  readonly files: readonly string[];
  readonly bytes: number;
  /** Null when the table keeps no history, and the files that earlier steps replace go too. */
  readonly oldestReadableVersion: number | null;
}

export type MaintenanceStep = VacuumStep;
