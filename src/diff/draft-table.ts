import { assignColumnMapping } from "../delta/column-mapping.js";
import type { TableDefinition } from "../delta/table-state.js";
import type { StructType } from "../delta/types.js";
import type { ColumnManifest } from "../manifest/model.js";
import type { IdsAndClock } from "../operations/definition/edit-definition.js";
import {
  MAPPING_MODE,
  withColumnMapping,
  withProperties,
  withSchema,
} from "../operations/definition/edit-definition.js";
import { discoveredSchema } from "../operations/definition/merge-schema.js";
import { pairColumns } from "./column-pairs.js";
import { columnsOf, desiredSchema } from "./desired-schema.js";
import { checkGeneratedColumns } from "./expression-checks.js";
import type { Findings } from "./findings.js";
import type { DiffOptions, Draft, Observed } from "./inputs.js";
import { lengthsOnOwnFields } from "./sized-text.js";
import { withKnownTypes } from "./untyped-columns.js";

/** Lays the manifest's columns, description and property `edits` over a table. */
export function draftTable(
  before: TableDefinition,
  edits: Readonly<Record<string, string | null>>,
  observed: Observed,
  options: DiffOptions & Pick<IdsAndClock, "newId">,
  findings: Findings,
): Draft {
  const { manifest } = findings;
  const isNewTable = observed.definition === undefined;
  const live = withColumnMapping(withSchema(before, lengthsOnOwnFields(before.schema)));
  const keepUndeclared = options.keepUndeclaredColumns || manifest.undeclaredColumns === "keep";
  const known = isNewTable
    ? options.inferredSchema && discoveredSchema(options.inferredSchema, manifest.dropColumns)
    : live.schema;
  const columns =
    manifest.partialColumns && known
      ? withKnownTypes(manifest.partialColumns, known, isNewTable && keepUndeclared, findings)
      : (manifest.columns ?? (isNewTable ? inferredColumns(known, findings) : undefined));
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
  const first = draftOf(
    assignColumnMapping(withSchema(withProperties(described, otherEdits), schema), { newId: options.newId }),
  );
  return draftOf(withSchema(first.desired, checkGeneratedColumns(first, findings)));
}

function inferredColumns(inferred: StructType | undefined, findings: Findings): ColumnManifest[] {
  const { manifest } = findings;
  const columns = inferred ? columnsOf(inferred, manifest) : [];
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
