import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { tableProperties } from "../../delta/properties.js";
import type { Snapshot, TableDefinition, TableState } from "../../delta/table-state.js";
import type { Project, TableManifest } from "../../manifest/model.js";
import type { PlanContext } from "../context.js";
import type { Step } from "../plan.js";

/** What is left of a saved plan's steps on one table. */
export interface RemainingMaintenance {
  readonly steps: readonly Step[];
  /** The commits that the plan made on the table before it was cut off. */
  readonly ownVersions: readonly number[];
}

export interface MaintenanceInputs {
  readonly project: Project;
  /** Undefined for a table that the plan creates. */
  readonly snapshot: Snapshot | undefined;
  /** The table with the definition that the plan's earlier steps leave it. */
  readonly state: TableState;
  /** Earlier steps change the table's files, so `state.files()` are not the ones that maintenance will meet. */
  readonly filesChange: boolean;
  /** Of every table. */
  readonly earlierSteps: readonly Step[];
  /** Set when a saved plan is applied. */
  readonly remaining?: RemainingMaintenance;
  /** Hears of what is worth a warning, whether or not there is a step. */
  report(diagnostic: Diagnostic): void;
}

/** What each kind of maintenance is planned from. */
export interface MaintainedTable extends MaintenanceInputs {
  readonly context: PlanContext;
  readonly manifest: TableManifest;
}

/** `--as-of` may look back, but a time to come must not expire anything early. */
export function expiryTime({ runTime }: PlanContext): number {
  return Math.min(runTime, Date.now());
}

/** For how long removed files are kept. A longer time counts once it is declared, and a shorter once it is applied. */
export function retentionOf({ retention }: TableManifest, { metadata }: TableDefinition): number {
  return Math.max(retention.timeTravel ?? 0, tableProperties(metadata).deletedFileRetention);
}

export function ownSteps({ manifest, earlierSteps }: MaintainedTable): Step[] {
  return earlierSteps.filter((step) => step.table === manifest.name);
}

/** Points the mistakes that `work` finds at a key of the manifest. */
export async function placedAt<Result>(
  manifest: TableManifest,
  path: readonly string[],
  work: () => Promise<Result>,
): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof DeltaformError) || error.position) throw error;
    throw new DeltaformError(error.code, error.message, {
      fix: error.fix,
      position: manifest.at(...path),
      cause: error,
    });
  }
}
