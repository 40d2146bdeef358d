// A table's edit is planned as if the table were as the old manifest says, and had rows.
import { type Diagnostic, hasErrors } from "../../core/diagnostics.js";
import { formatDuration } from "../../core/duration.js";
import type { TableDefinition } from "../../delta/table-state.js";
import type { Change } from "../../diff/change.js";
import type { Risk } from "../../diff/definition-hazards.js";
import { type DefinitionDiff, diffDefinition } from "../../diff/diff-definition.js";
import type { Project, TableManifest } from "../../manifest/model.js";
import { SYSTEM_IDS_AND_CLOCK } from "../../operations/definition/edit-definition.js";
import { type Approval, hazardRaiser } from "../../plan/hazards.js";
import { growsColumns } from "../../plan/jobs/schema-change.js";
import { formatColumnPath } from "../../sql/column-path.js";
import type { Edit } from "./report.js";
import { changedSettings, declaredDefinition, type Settings, tableSettings } from "./settings.js";

export interface DeclaredTable {
  readonly project: Project;
  readonly table: TableManifest;
}

const NO_SETTINGS: Settings = new Map();

export function tableEdit(
  old: DeclaredTable | undefined,
  next: DeclaredTable,
  approvals: readonly Approval[],
): { edit: Edit; diagnostics: Diagnostic[] } {
  const { table } = next;
  const moves = old !== undefined && old.table.location !== table.location;
  const base = moves ? undefined : old;
  const diff = definitionDiff(base, next);
  const settingsOf = (one: DeclaredTable | undefined): Settings =>
    one
      ? new Map([
          ["name", one.table.name],
          ...(diff ? [] : declaredDefinition(one.table)),
          ...tableSettings(one.project, one.table),
        ])
      : NO_SETTINGS;
  const settings = changedSettings(settingsOf(old), settingsOf(next)).filter(
    ({ key }) => old || key !== "name",
  );
  const changes = diff?.changes ?? [];
  const risks = [
    ...(diff?.fileWork?.kind === "rewrite" ? [REWRITE] : []),
    ...(diff?.risks ?? undeclaredRisks(base, next)),
    ...droppedUnseen(base?.table, table, changes),
    ...maintenanceRisks(base?.table, table),
  ];
  const raise = hazardRaiser(table.name, table.allow, approvals);
  const notes = [
    ...(moves
      ? [
          "The table moves: unless the new location holds it already, it starts there with no rows. The old one stays.",
        ]
      : []),
    ...(diff?.reason ? [diff.reason] : []),
  ];
  return {
    edit: {
      table: table.name,
      action: old ? "change" : "add",
      ...{ changes, settings, notes },
      hazards: risks.map(({ code, message }) => raise(code, message)),
    },
    // Only a plan knows the table as it really is.
    diagnostics: (diff?.diagnostics ?? []).map((diagnostic) => ({ ...diagnostic, severity: "warning" })),
  };
}

const REWRITE: Risk = {
  code: "rewrites-data",
  message: "Rewrites the table's files, if it has any, in one commit.",
};

/** Undefined where the manifests do not say what the columns are. */
function definitionDiff(old: DeclaredTable | undefined, next: DeclaredTable): DefinitionDiff | undefined {
  const diffFrom = (
    { project, table }: DeclaredTable,
    definition: TableDefinition | undefined,
  ): DefinitionDiff => {
    const keepUndeclaredColumns = growsColumns(project.jobs.filter(({ target }) => target === table.name));
    const facts = { hasFiles: definition !== undefined, hasDeletionVectors: false, hasUncountedFiles: false };
    return diffDefinition(table, { definition, ...facts }, { keepUndeclaredColumns }, SYSTEM_IDS_AND_CLOCK);
  };
  if (!next.table.columns || (old && !old.table.columns)) return undefined;
  const base = old && diffFrom(old, undefined);
  return base && hasErrors(base.diagnostics) ? undefined : diffFrom(next, base?.after);
}

/** For a table without declared columns: finds the hazards of its other keys, using a placeholder column. */
function undeclaredRisks(old: DeclaredTable | undefined, next: DeclaredTable): Risk[] {
  const standIn = ({ project, table }: DeclaredTable): DeclaredTable => ({
    project,
    table: {
      ...table,
      columns: [{ name: "any", type: { kind: "long" }, at: table.at }],
      ...{
        partialColumns: undefined,
        dropColumns: [],
        constraints: {},
        checks: undefined,
        partitionBy: undefined,
        clusterBy: undefined,
        optimize: undefined,
      },
      retention: { ...table.retention, rows: undefined },
    },
  });
  const { partitionBy } = next.table;
  const repartitions = old && partitionBy && String(old.table.partitionBy) !== String(partitionBy);
  return [
    ...(definitionDiff(old && standIn(old), standIn(next))?.risks ?? []),
    ...(repartitions ? [REWRITE] : []),
  ];
}

/** A table can have columns that no manifest ever declared. */
function droppedUnseen(
  old: TableManifest | undefined,
  next: TableManifest,
  changes: readonly Change[],
): Risk[] {
  const known = new Set(
    [
      ...(old?.dropColumns ?? []).map(formatColumnPath),
      ...changes.flatMap((change) => (change.kind === "dropColumn" ? change.column : [])),
    ].map((path) => path.toLowerCase()),
  );
  return next.dropColumns
    .map(formatColumnPath)
    .filter((path) => !known.has(path.toLowerCase()))
    .map((path) => ({
      code: "drops-column",
      message: `Column ${path} is dropped, with its values, if the table has it.`,
    }));
}

function maintenanceRisks(
  old: TableManifest | undefined,
  { retention: { rows, vacuum } }: TableManifest,
): Risk[] {
  const before = old?.retention;
  const risks: Risk[] = [];
  if (rows && (rows.column !== before?.rows?.column || rows.keep < before.rows.keep))
    risks.push({
      code: "deletes-rows",
      message: `Deletes rows whose ${rows.column} is more than ${formatDuration(rows.keep)} old.`,
    });
  if (vacuum && !before?.vacuum)
    risks.push({
      code: "deletes-files",
      message: "Vacuum deletes the files that only versions beyond the retention need.",
    });
  return risks;
}
