// `dropFeatures`: a feature leaves the protocol only once nothing in the table uses it.
import type { Protocol } from "../delta/actions.js";
import { ROW_TRACKING_DOMAIN } from "../delta/commit/row-ids.js";
import { protocolWith, requiredFeatures, supportedFeatures } from "../delta/features.js";
import { KNOWN_FEATURES } from "../delta/known-features.js";
import type { TableDefinition } from "../delta/table-state.js";
import { MAPPING_MODE, withProperties } from "../operations/definition/edit-definition.js";
import type { Findings } from "./findings.js";

export const PROTECTED_BEFORE: string = "delta.requireCheckpointProtectionBeforeVersion";

/** The properties that go with a feature, beside its switch. */
const PROPERTIES: Readonly<Record<string, readonly string[]>> = {
  columnMapping: [MAPPING_MODE],
  v2Checkpoint: ["delta.checkpointPolicy"],
  checkpointProtection: [PROTECTED_BEFORE],
  inCommitTimestamp: [
    "delta.inCommitTimestampEnablementVersion",
    "delta.inCommitTimestampEnablementTimestamp",
  ],
  rowTracking: [
    "delta.rowTrackingSuspended",
    "delta.rowTracking.materializedRowIdColumnName",
    "delta.rowTracking.materializedRowCommitVersionColumnName",
  ],
};

const WHAT_TO_REMOVE: Readonly<Record<string, string>> = {
  checkConstraints: "Drop each constraint by declaring it null",
  columnMapping: `Rename the columns whose names need it, and do not declare ${MAPPING_MODE}`,
  domainMetadata: "Drop the features that need it too",
};

/** The features of `protocol` that these names drop, previews included. */
export function featuresToDrop(names: readonly string[], protocol: Protocol): string[] {
  return [...supportedFeatures(protocol)].filter(
    (feature) => names.map(finalName).includes(finalName(feature)) && KNOWN_FEATURES.get(feature)?.droppable,
  );
}

/** Removals of the properties that the features leave behind. */
export function leftoverProperties(dropped: readonly string[]): Record<string, null> {
  const keys = dropped
    .map(finalName)
    .flatMap((name) => [KNOWN_FEATURES.get(name)?.property ?? [], PROPERTIES[name] ?? []].flat());
  return Object.fromEntries(keys.map((key) => [key, null]));
}

export function withoutDroppedDomains(
  definition: TableDefinition,
  dropped: readonly string[],
): TableDefinition {
  const domains = new Map(dropped.includes("domainMetadata") ? [] : definition.domains);
  if (dropped.includes("rowTracking")) domains.delete(ROW_TRACKING_DOMAIN);
  return { ...definition, domains };
}

/** A feature that the manifest both drops and needs would come and go with every apply. */
export function checkDropped(after: TableDefinition, findings: Findings): void {
  const { features, dropFeatures } = findings.manifest;
  const supported = [...supportedFeatures(after.protocol)];
  const needs = supported.flatMap((name) => KNOWN_FEATURES.get(name)?.needs ?? []);
  const needed = new Set([...supported, ...needs, ...features, ...requiredFeatures(after)].map(finalName));
  for (const name of dropFeatures.map(finalName)) {
    if (!needed.has(name)) continue;
    const position = findings.manifest.at("dropFeatures");
    if (!KNOWN_FEATURES.get(name)?.droppable) {
      const fix = "Remove it from dropFeatures. To be rid of it, load the rows into a new table.";
      findings.error(
        position,
        "feature-not-droppable",
        `Delta cannot drop the feature ${name} from a table.`,
        fix,
      );
      continue;
    }
    findings.error(
      position,
      "feature-in-use",
      `The feature ${name} is listed under dropFeatures, but table ${findings.manifest.name} would still need it.`,
      `${WHAT_TO_REMOVE[name] ?? "Remove the property, feature or protocol version that asks for it"}; or keep the feature.`,
    );
  }
}

/** Whether old versions would mislead a client that lacks the feature, so that they must go with it. */
export function bindsHistory(feature: string): boolean {
  // It has no effect on what any version holds.
  if (feature === "vacuumProtocolCheck") return false;
  return feature === "checkpointProtection" || KNOWN_FEATURES.get(feature)?.reader === true;
}

/** The cleaned table as it stands until its history is gone: still with these features, and their protection. */
export function beforeTruncation(
  before: TableDefinition,
  after: TableDefinition,
  features: readonly string[],
): TableDefinition {
  if (features.length === 0) return after;
  const protectedBefore = before.metadata.configuration[PROTECTED_BEFORE] ?? null;
  return {
    ...withProperties(after, { [PROTECTED_BEFORE]: protectedBefore }),
    protocol: protocolWith(after.protocol, features),
  };
}

export function finalName(feature: string): string {
  return KNOWN_FEATURES.get(feature)?.previewOf ?? feature;
}
