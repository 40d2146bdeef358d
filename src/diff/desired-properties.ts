// The table's configuration: properties, retention and constraints.
import { formatDuration, formatInterval } from "../core/duration.js";
import { CONSTRAINT_PREFIX } from "../delta/column-rules.js";
import { requiredFeatures, supportsFeature } from "../delta/features.js";
import { canonicalPropertyKey, samePropertyValue, tableProperties } from "../delta/properties.js";
import type { TableDefinition } from "../delta/table-state.js";
import type { TableManifest } from "../manifest/model.js";
import { withProperties } from "../operations/definition/edit-definition.js";
import { meansSame } from "./expressions.js";
import type { Findings } from "./findings.js";

const FILE_RETENTION = "delta.deletedFileRetentionDuration";
const LOG_RETENTION = "delta.logRetentionDuration";

/** The values to store, by canonical key; null removes one. What already stands, however spelt, is left out. */
export function propertyEdits(
  before: TableDefinition,
  manifest: TableManifest,
  unlessDeclared: Readonly<Record<string, null>>,
): Record<string, string | null> {
  const live = new Map(
    Object.entries(before.metadata.configuration).map(([key, value]) => [canonicalPropertyKey(key), value]),
  );
  const { timeTravel } = manifest.retention;
  const declared: (readonly [string, string | null])[] = [
    ...Object.entries({ ...unlessDeclared, ...manifest.properties }),
    ...(timeTravel === undefined
      ? []
      : [FILE_RETENTION, LOG_RETENTION].map((key) => [key, formatInterval(timeTravel)] as const)),
    ...Object.entries(manifest.constraints).map(
      ([name, text]) => [CONSTRAINT_PREFIX + name.toLowerCase(), text] as const,
    ),
  ];
  return Object.fromEntries(declared.filter(([key, value]) => !stands(key, live.get(key) ?? null, value)));
}

function stands(key: string, live: string | null, declared: string | null): boolean {
  if (live === null || declared === null) return live === declared;
  return key.startsWith(CONSTRAINT_PREFIX)
    ? meansSame(live, declared)
    : samePropertyValue(key, live, declared);
}

/** Refuses new values that are each valid, but that other engines or our own jobs cannot live with. */
export function checkProperties(before: TableDefinition, after: TableDefinition, findings: Findings): void {
  const { manifest } = findings;
  const [old, next] = [tableProperties(before.metadata), tableProperties(after.metadata)];
  const changesRetention = [FILE_RETENTION, LOG_RETENTION].some(
    (key) => before.metadata.configuration[key] !== after.metadata.configuration[key],
  );
  if (changesRetention && next.logRetention < next.deletedFileRetention) {
    findings.error(
      manifest.at("properties", LOG_RETENTION),
      "invalid-retention",
      `Table ${manifest.name} would keep its log for ${formatDuration(next.logRetention)}, less than the ${formatDuration(next.deletedFileRetention)} for which it keeps deleted files.`,
      `Make ${LOG_RETENTION} at least ${FILE_RETENTION}, or set both with retention.timeTravel.`,
    );
  }
  const feedColumn = after.schema.fields.find(({ name }) =>
    /^_(change_type|commit_version|commit_timestamp)$/i.test(name),
  );
  if (
    next.changeDataFeed &&
    feedColumn &&
    !(old.changeDataFeed && before.schema.fields.some(({ name }) => name === feedColumn.name))
  ) {
    findings.error(
      findings.columnAt([feedColumn.name], "name"),
      "reserved-column-name",
      `The change data feed needs the name ${feedColumn.name} for a column of its own.`,
      "Rename the column, or leave delta.enableChangeDataFeed off.",
    );
  }
}

/** Names the hidden columns that carry row ids through rewrites, as row tracking requires of whoever enables it. */
export function withRowTrackingColumns(definition: TableDefinition, newId: () => string): TableDefinition {
  if (
    !supportsFeature(definition.protocol, "rowTracking") ||
    !requiredFeatures(definition).has("rowTracking")
  )
    return definition;
  const { materializedRowIdColumn, materializedRowCommitVersionColumn } = tableProperties(
    definition.metadata,
  );
  return withProperties(definition, {
    "delta.rowTracking.materializedRowIdColumnName": materializedRowIdColumn ?? `_row-id-col-${newId()}`,
    "delta.rowTracking.materializedRowCommitVersionColumnName":
      materializedRowCommitVersionColumn ?? `_row-commit-version-col-${newId()}`,
  });
}
