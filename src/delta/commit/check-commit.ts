// The last checks before a commit is written: it must not corrupt the table, or break the rules of its features.
import { DeltaformError } from "../../core/errors.js";
import { stableHash } from "../../core/hash.js";
import type { Action } from "../actions.js";
import { physicalName } from "../column-mapping.js";
import {
  assertRowsWritable,
  assertWritable,
  isFeatureEnabled,
  requiredFeatures,
  supportsFeature,
} from "../features.js";
import { decodeAction } from "../log/decode-action.js";
import { pathKey, reconciliationKey } from "../log/replay.js";
import { tableProperties } from "../properties.js";
import { parseSchema, serializeSchema } from "../schema-json.js";
import { walkFields } from "../schema-walk.js";
import type { TableDefinition } from "../table-state.js";
import type { CommitRequest } from "./request.js";

export function checkDefinition(before: TableDefinition | undefined, after: TableDefinition): void {
  if (before) assertWritable(before);
  if (after === before) return;
  assertWritable(after);
  if (
    stableHash(parseSchema(after.metadata.schemaString)) !==
    stableHash(parseSchema(serializeSchema(after.schema)))
  ) {
    throw new Error("The definition's schemaString is not its schema.");
  }
  const mode = tableProperties(after.metadata).columnMappingMode;
  for (const { field } of walkFields(after.schema)) physicalName(field, mode);
  for (const feature of requiredFeatures(after)) {
    if (supportsFeature(after.protocol, feature)) continue;
    // A feature that was already missing is another writer's mistake, and no reason to refuse an unrelated change.
    const wasLacking =
      before && !supportsFeature(before.protocol, feature) && requiredFeatures(before).has(feature);
    if (!wasLacking) throw lacksFeature(feature);
  }
}

export function checkActions(
  request: CommitRequest,
  definition: TableDefinition,
  actions: readonly Action[],
): void {
  const { location, snapshot } = request;
  if (
    request.actions.some((action) => "protocol" in action || "metaData" in action || "commitInfo" in action)
  ) {
    throw new Error("A commit takes its protocol, metadata and commitInfo apart from its actions.");
  }
  const removesRows = actions.some((action) => "remove" in action && action.remove.dataChange);
  if (removesRows && snapshot && isFeatureEnabled(snapshot, "appendOnly")) {
    throw new DeltaformError(
      "append-only",
      `${location} is append-only, so its rows cannot be updated or deleted.`,
      {
        fix: "Set the property delta.appendOnly to false first, if that is intended.",
      },
    );
  }
  if (actions.some((action) => "add" in action && action.add.dataChange)) assertRowsWritable(definition);
  const hasVectors = actions.some((action) => "add" in action && action.add.deletionVector);
  if (hasVectors && !supportsFeature(definition.protocol, "deletionVectors"))
    throw lacksFeature("deletionVectors");
  const setsDomain = actions.some((action) => "domainMetadata" in action && !action.domainMetadata.removed);
  if (setsDomain && !supportsFeature(definition.protocol, "domainMetadata"))
    throw lacksFeature("domainMetadata");

  const keys = new Set<string>();
  for (const action of actions) {
    // Decoding each action proves that deltaform's own reader would accept it.
    for (const [kind, value] of Object.entries(action)) decodeAction(kind, value);
    for (const key of reconciliationKeys(location, action)) {
      if (keys.has(key)) throw new Error(`A commit has two actions on ${key}.`);
      keys.add(key);
    }
  }
}

function reconciliationKeys(location: string, action: Action): string[] {
  const key = reconciliationKey(location, action);
  if (key === undefined) return [];
  return "add" in action ? [key, `added path ${pathKey(location, action.add.path)}`] : [key];
}

function lacksFeature(feature: string): DeltaformError {
  return new DeltaformError(
    "missing-feature",
    `The change needs the table feature ${feature}, which the table's protocol lacks.`,
    {
      fix: `Add ${feature} to the table's features.`,
    },
  );
}
