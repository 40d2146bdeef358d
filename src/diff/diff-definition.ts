// From a table's manifest and its live definition, works out the new definition and all that getting there involves.
// It is pure: the same arguments always give the same result.
import type { Diagnostic } from "../core/diagnostics.js";
import { assignColumnMapping } from "../delta/column-mapping.js";
import { assertWritable } from "../delta/features.js";
import { type ColumnMappingMode, tableProperties } from "../delta/properties.js";
import type { TableDefinition } from "../delta/table-state.js";
import type { TableManifest } from "../manifest/model.js";
import { withClustering } from "../operations/definition/clustering.js";
import type { IdsAndClock } from "../operations/definition/edit-definition.js";
import {
  blankDefinition,
  MAPPING_MODE,
  newlyRequiredFeatures,
  withProperties,
  withSchema,
} from "../operations/definition/edit-definition.js";
import type { Change } from "./change.js";
import { checkColumns } from "./column-checks.js";
import { definitionRisks, type Risk } from "./definition-hazards.js";
import { describePaired } from "./describe-changes.js";
import { checkEdits, validateChecks } from "./desired-checks.js";
import { checkClusteringFeature, desiredLayout } from "./desired-layout.js";
import { checkProperties, propertyEdits, withRowTrackingColumns } from "./desired-properties.js";
import { checkCeiling, loweredProtocol, raisedProtocol } from "./desired-protocol.js";
import { draftTable } from "./draft-table.js";
import {
  beforeTruncation,
  bindsHistory,
  checkDropped,
  featuresToDrop,
  finalName,
  leftoverProperties,
  withoutDroppedDomains,
} from "./drop-features.js";
import { explain } from "./explain.js";
import { checkConstraints } from "./expression-checks.js";
import { type FileWork, planFileWork } from "./file-work.js";
import { Findings } from "./findings.js";
import type { DiffOptions, Observed } from "./inputs.js";
import { chooseMappingMode } from "./mapping-mode.js";
import { viewOfOldRows } from "./old-rows.js";
import { lengthsOnTopLevel } from "./sized-text.js";
import { type Checks, splitChecks } from "./split-checks.js";
import { forgetWidenings, planTypeChanges, recordWidenings, widensAny } from "./type-changes.js";

export interface DefinitionDiff {
  readonly after: TableDefinition;
  /** `after`, but still with the features of `truncatesFor`, which can go only once the history has. */
  readonly firstCommit: TableDefinition;
  readonly changes: readonly Change[];
  /** The present files in the desired shape, for `checks` and for a rewrite to read. */
  readonly oldRows: TableDefinition;
  readonly checks: Checks;
  readonly fileWork: FileWork | undefined;
  /** The dropped features that take the table's history with them. */
  readonly truncatesFor: readonly string[];
  readonly risks: readonly Risk[];
  readonly reason: string | undefined;
  readonly diagnostics: readonly Diagnostic[];
}

export function diffDefinition(
  manifest: TableManifest,
  observed: Observed,
  options: DiffOptions,
  sources: IdsAndClock,
): DefinitionDiff {
  const { newId } = sources;
  const findings = new Findings(manifest);
  const before = observed.definition ?? blankDefinition(sources);
  const isNewTable = observed.definition === undefined;
  const dropped = featuresToDrop(manifest.dropFeatures, before.protocol);
  const edits = {
    ...propertyEdits(before, manifest, leftoverProperties(dropped)),
    ...(!options.keepsChecks && checkEdits(before, manifest)),
  };
  const configured = withProperties(before, edits);

  // Work out the desired definition, and the checks that existing rows must pass.
  const draft = draftTable(before, edits, observed, { ...options, newId }, findings);
  checkColumns(draft, findings);
  planTypeChanges(draft, dropped.map(finalName).includes("typeWidening"), findings);
  checkConstraints(draft, findings);
  if (!options.keepsChecks) validateChecks(draft, findings);
  const { definition: laidOut, clusterBy } = desiredLayout(draft, findings);
  const requested = tableProperties(configured.metadata).columnMappingMode;
  const mode = chooseMappingMode(draft, { before, isNewTable, requested }, findings);

  // The definition as it will be stored.
  const keepsFiles = observed.hasFiles && findings.rewriteReasons.length === 0;
  const schema = keepsFiles ? recordWidenings(laidOut.schema, draft.pairs) : forgetWidenings(laidOut.schema);
  const stored = withMappingMode(withSchema(laidOut, lengthsOnTopLevel(schema)), mode, configured, newId);
  const shaped = withoutDroppedDomains(withClustering(stored, clusterBy), dropped);
  // Another writer may have set the property and forgotten the feature.
  const reliedOn = keepsFiles && widensAny(draft.pairs) ? ["typeWidening"] : [];
  const features = [...newlyRequiredFeatures(before, shaped), ...reliedOn, ...manifest.features];
  const protocol = loweredProtocol(raisedProtocol(before.protocol, features, manifest), dropped, manifest);
  const after = withRowTrackingColumns({ ...shaped, protocol }, newId);

  // Check that the change is allowed.
  const changes = describePaired(observed.definition, after, draft.pairs);
  const fileWork = planFileWork({ before, after, draft, dropped, facts: observed }, findings);
  checkProperties(before, after, findings);
  checkClusteringFeature(before, after, findings);
  checkCeiling(observed.definition?.protocol, protocol, findings);
  checkDropped(after, findings);
  if (changes.length > 0) {
    findings.attempt(manifest.at("name"), `Table ${manifest.name}`, () =>
      [before, after].forEach(assertWritable),
    );
  }

  const truncatesFor = dropped.filter(bindsHistory);
  const rewrites = fileWork?.kind === "rewrite" && !fileWork.sameRows;
  return {
    after,
    firstCommit: beforeTruncation(before, after, truncatesFor),
    changes,
    oldRows: viewOfOldRows(draft, schema, !keepsFiles),
    checks: splitChecks(draft, keepsFiles, findings),
    fileWork,
    truncatesFor,
    risks: definitionRisks({
      manifest,
      before: observed.definition,
      after,
      pairs: draft.pairs,
      rewrites,
      truncatesFor,
    }),
    reason: explain(draft, isNewTable, keepsFiles, findings),
    diagnostics: findings.diagnostics,
  };
}

/** A draft always has column mapping. This gives it the mode that the table will really have. */
function withMappingMode(
  draft: TableDefinition,
  mode: ColumnMappingMode,
  configured: TableDefinition,
  newId: () => string,
): TableDefinition {
  const saysNone = Object.entries(configured.metadata.configuration).some(
    ([key, value]) => key.toLowerCase() === MAPPING_MODE.toLowerCase() && value.toLowerCase() === "none",
  );
  return assignColumnMapping(
    withProperties(draft, { [MAPPING_MODE]: mode === "none" && !saysNone ? null : mode }),
    { newId },
  );
}
