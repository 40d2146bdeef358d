// What `mergeSchema` or `overwriteSchema` does to a table, held to the rules of any other change of definition.
import type { Diagnostic } from "../../core/diagnostics.js";
import type { TableDefinition } from "../../delta/table-state.js";
import type { Change } from "../../diff/change.js";
import { describeChanges } from "../../diff/describe-changes.js";
import { checkCeiling } from "../../diff/desired-protocol.js";
import { Findings } from "../../diff/findings.js";
import { describeUpgrade } from "../../diff/protocol-upgrade.js";
import type { JobManifest, TableManifest } from "../../manifest/model.js";
import type { Hazard, RaiseHazard } from "../hazards.js";

export interface SchemaChange {
  readonly changes: readonly Change[];
  readonly hazards: readonly Hazard[];
  readonly diagnostics: readonly Diagnostic[];
}

export const NO_SCHEMA_CHANGE: SchemaChange = { changes: [], hazards: [], diagnostics: [] };

export function reviewSchemaChange(
  manifest: TableManifest,
  before: TableDefinition,
  after: TableDefinition,
  raise: RaiseHazard,
): SchemaChange {
  if (before.metadata === after.metadata) return NO_SCHEMA_CHANGE;
  const changes = describeChanges(before, after);
  const hazards = changes.flatMap((change) =>
    change.kind === "dropColumn" ? [raise("drops-column", `Drops the column ${change.column}.`)] : [],
  );
  const upgrade = describeUpgrade(before.protocol, after.protocol);
  if (!upgrade) return { changes, hazards, diagnostics: [] };
  const findings = new Findings(manifest);
  checkCeiling(before.protocol, after.protocol, findings);
  return {
    changes,
    hazards: [...hazards, raise("upgrades-protocol", upgrade)],
    diagnostics: findings.diagnostics,
  };
}

/** Whether one of a table's jobs adds columns to it. */
export function growsColumns(jobs: readonly JobManifest[]): boolean {
  return jobs.some(({ action }) => "mergeSchema" in action && action.mergeSchema);
}
