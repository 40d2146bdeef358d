// The pure heart of planning a table: its manifest and its live definition give the new definition,
// and all that getting there involves. Only a new table's id and time, and new physical names, differ between two calls.
import type { Diagnostic } from "../../../core/diagnostics.js";
import { listSome } from "../../../core/text.js";
import { assignColumnMapping } from "../../../delta/column-mapping.js";
import { typeChanges } from "../../../delta/column-rules.js";
import { assertWritable } from "../../../delta/features.js";
import { type ColumnMappingMode, tableProperties } from "../../../delta/properties.js";
import { walkFields } from "../../../delta/schema-walk.js";
import type { TableDefinition } from "../../../delta/table-state.js";
import type { StructType } from "../../../delta/types.js";
import type { ColumnManifest, TableManifest } from "../../../manifest/model.js";
import { withClustering } from "../../../operations/definition/clustering.js";
import { overlap } from "../../../operations/definition/column-paths.js";
import {
  blankDefinition,
  MAPPING_MODE,
  newlyRequiredFeatures,
  withColumnMapping,
  withProperties,
  withSchema,
} from "../../../operations/definition/edit-definition.js";
import { discoveredSchema } from "../../../operations/definition/merge-schema.js";
import type { Change } from "../../change.js";
import { isRenamed, pairColumns, retypings } from "../column-pairs.js";
import { describePaired } from "../describe-changes.js";
import { lengthsOnOwnFields, lengthsOnTopLevel } from "../sized-text.js";
import { checkColumns } from "./column-checks.js";
import { definitionRisks, type Risk } from "./definition-hazards.js";
import { desiredLayout } from "./desired-layout.js";
import { checkProperties, propertyEdits, withRowTrackingColumns } from "./desired-properties.js";
import { checkCeiling, declaredFeatures, loweredProtocol, raisedProtocol } from "./desired-protocol.js";
import { columnsOf, desiredSchema } from "./desired-schema.js";
import type { Draft } from "./draft.js";
import {
  beforeTruncation,
  bindsHistory,
  checkDropped,
  featuresToDrop,
  finalName,
  leftoverProperties,
  withoutDroppedDomains,
} from "./drop-features.js";
import { checkConstraints, checkGeneratedColumns } from "./expression-checks.js";
import { type FileWork, planFileWork } from "./file-work.js";
import { type DataCheck, Findings } from "./findings.js";
import { chooseMappingMode } from "./mapping-mode.js";
import { viewOfOldRows } from "./old-rows.js";
import { forgetWidenings, planTypeChanges, recordWidenings } from "./type-changes.js";

export interface Observed {
  /** Undefined when there is no table yet. */
  readonly definition: TableDefinition | undefined;
  readonly hasFiles: boolean;
  readonly hasDeletionVectors: boolean;
}

export interface DiffOptions {
  /** A job adds columns to the table, so those that the manifest lacks are no mistake. */
  readonly keepUndeclaredColumns: boolean;
  /** The columns of a new table whose manifest declares none. */
  readonly inferredSchema?: StructType;
}

export interface DefinitionDiff {
  readonly after: TableDefinition;
  /** `after`, but still with the features of `truncatesFor`, which can go only once the history has. */
  readonly firstCommit: TableDefinition;
  readonly changes: readonly Change[];
  /** The present files in the desired shape, for `checks` and for a rewrite to read. */
  readonly oldRows: TableDefinition;
  /** A rewrite tries its new rows itself, so checks that only those can answer are left out. */
  readonly checks: readonly DataCheck[];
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
): DefinitionDiff {
  const findings = new Findings(manifest);
  const before = observed.definition ?? blankDefinition();
  const isNewTable = observed.definition === undefined;
  const unwanted = declaredFeatures("dropFeatures", findings);
  const dropped = featuresToDrop(unwanted, before.protocol);
  const edits = propertyEdits(before, manifest, leftoverProperties(dropped));
  const configured = withProperties(before, edits);

  const draft = draftTable(before, edits, observed, options, findings);
  checkColumns(draft, findings);
  planTypeChanges(draft, findings);
  checkConstraints(draft, findings);
  const { definition: laidOut, clusterBy } = desiredLayout(draft, findings);
  if (observed.hasFiles && dropped.map(finalName).includes("typeWidening") && hasWidenedFiles(before)) {
    findings.rewriteReasons.push("without typeWidening, files must hold the columns in their present types");
  }
  const requested = tableProperties(configured.metadata).columnMappingMode;
  const mode = chooseMappingMode(
    draft,
    { before, isNewTable, requested, dropsFeature: unwanted.includes("columnMapping") },
    findings,
  );

  const keepsFiles = observed.hasFiles && findings.rewriteReasons.length === 0;
  const schema = keepsFiles ? recordWidenings(laidOut.schema, draft.pairs) : forgetWidenings(laidOut.schema);
  const stored = withMappingMode(withSchema(laidOut, lengthsOnTopLevel(schema)), mode, configured);
  const shaped = withoutDroppedDomains(withClustering(stored, clusterBy), dropped);
  const wanted = declaredFeatures("features", findings);
  const raised = raisedProtocol(
    before.protocol,
    [...newlyRequiredFeatures(before, shaped), ...wanted],
    manifest,
  );
  const after = withRowTrackingColumns({ ...shaped, protocol: loweredProtocol(raised, dropped, manifest) });

  const changes = describePaired(observed.definition, after, draft.pairs);
  const fileWork = planFileWork(
    { before, after, draft, dropped, hasDeletionVectors: observed.hasDeletionVectors },
    findings,
  );
  checkProperties(before, after, findings);
  checkCeiling(observed.definition?.protocol, after.protocol, findings);
  checkDropped(unwanted, wanted, after, findings);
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
    checks: observed.hasFiles
      ? findings.checks.filter((check) => keepsFiles || readsOldValues(check, draft, findings))
      : [],
    fileWork,
    truncatesFor,
    risks: definitionRisks({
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

function draftTable(
  before: TableDefinition,
  edits: Readonly<Record<string, string | null>>,
  observed: Observed,
  options: DiffOptions,
  findings: Findings,
): Draft {
  const { manifest } = findings;
  const isNewTable = observed.definition === undefined;
  const live = withColumnMapping(withSchema(before, lengthsOnOwnFields(before.schema)));
  const keepUndeclared = options.keepUndeclaredColumns || manifest.undeclaredColumns === "keep";
  const columns =
    manifest.columns ?? (isNewTable ? inferredColumns(options.inferredSchema, findings) : undefined);
  const schema = desiredSchema(live.schema, columns, { isNewTable, keepUndeclared }, findings);

  const { [MAPPING_MODE]: _, ...otherEdits } = edits;
  const description =
    manifest.description === undefined ? live.metadata.description : manifest.description || undefined;
  const described = { ...live, metadata: { ...live.metadata, description } };
  const draftOf = (desired: TableDefinition): Draft => ({
    live,
    desired,
    pairs: pairColumns(live, desired),
    hasFiles: observed.hasFiles,
  });
  const first = draftOf(assignColumnMapping(withSchema(withProperties(described, otherEdits), schema)));
  return draftOf(withSchema(first.desired, checkGeneratedColumns(first, findings)));
}

function inferredColumns(inferred: StructType | undefined, findings: Findings): ColumnManifest[] {
  const { manifest } = findings;
  const columns = inferred ? columnsOf(discoveredSchema(inferred, manifest.dropColumns), manifest) : [];
  if (columns.length === 0) {
    findings.error(
      manifest.at("name"),
      "no-columns",
      `Table ${manifest.name} does not exist yet, declares no columns, and has no job whose source gives it any.`,
      "Declare its columns, or add a job that loads it.",
    );
  }
  return columns;
}

/** Takes a draft from its make-believe column mapping to the real mode. */
function withMappingMode(
  draft: TableDefinition,
  mode: ColumnMappingMode,
  configured: TableDefinition,
): TableDefinition {
  const saysNone = Object.entries(configured.metadata.configuration).some(
    ([key, value]) => key.toLowerCase() === MAPPING_MODE.toLowerCase() && value.toLowerCase() === "none",
  );
  return assignColumnMapping(
    withProperties(draft, { [MAPPING_MODE]: mode === "none" && !saysNone ? null : mode }),
  );
}

function hasWidenedFiles({ schema }: TableDefinition): boolean {
  return [...walkFields(schema)].some(({ field }) => typeChanges(field).length > 0);
}

function readsOldValues(check: DataCheck, { pairs }: Draft, { computed }: Findings): boolean {
  const changing = [
    ...Array.from(computed, (name) => [name]),
    ...pairs.kept.filter((pair) => retypings(pair).length > 0).map(({ path }) => path),
  ];
  return (
    check.beforeCast === true || !check.columns.some((path) => changing.some((other) => overlap(path, other)))
  );
}

function explain(
  { pairs, hasFiles }: Draft,
  isNewTable: boolean,
  keepsFiles: boolean,
  findings: Findings,
): string | undefined {
  const isRetyped = pairs.kept.some((pair) => retypings(pair).some(({ from }) => from.kind !== "void"));
  const reshapes = isRetyped || pairs.dropped.length > 0 || pairs.kept.some(isRenamed);
  const reasons = [...new Set(findings.rewriteReasons)];
  const sentences = [
    reasons.length > 0 && `Every data file is rewritten, because ${listSome(reasons)}.`,
    keepsFiles && isRetyped && "Type widening lets the existing files stay as they are.",
    !isNewTable && !hasFiles && reshapes && "The table has no data files, so only its metadata changes.",
    ...findings.notes,
  ];
  return sentences.filter(Boolean).join(" ") || undefined;
}
