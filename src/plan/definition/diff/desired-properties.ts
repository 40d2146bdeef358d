// The table's configuration: properties, retention and constraints.
import { randomUUID } from "node:crypto";
import { formatDuration, formatInterval } from "../../../core/duration.js";
import { CONSTRAINT_PREFIX } from "../../../delta/column-rules.js";
import { requiredFeatures, supportsFeature } from "../../../delta/features.js";
import {
  canonicalPropertyKey,
  isMaintainedProperty,
  normalizeProperty,
  samePropertyValue,
  tableProperties,
} from "../../../delta/properties.js";
import type { TableDefinition } from "../../../delta/table-state.js";
import { withProperties } from "../../../operations/definition/edit-definition.js";
import { meansSame } from "./expressions.js";
import type { Findings } from "./findings.js";

export const FILE_RETENTION: string = "delta.deletedFileRetentionDuration";
export const LOG_RETENTION: string = "delta.logRetentionDuration";

/** The values to store, by canonical key; null removes one. What already stands is left out. */
export function propertyEdits(before: TableDefinition, findings: Findings): Record<string, string | null> {
  const { manifest } = findings;
  const live = new Map(
    Object.entries(before.metadata.configuration).map(([key, value]) => [canonicalPropertyKey(key), value]),
  );
  const edits = new Map<string, string | null>();

  for (const [declaredKey, value] of Object.entries(manifest.properties)) {
    const key = canonicalPropertyKey(declaredKey);
    const position = manifest.at("properties", declaredKey);
    if (isMaintainedProperty(key)) {
      const message = `${key} is maintained by the table's writers, so its declared value is ignored.`;
      findings.warn(position, "maintained-property", message, "Remove it from properties.");
    } else if (!holds(live.get(key), value, (left, right) => samePropertyValue(key, left, right))) {
      const subject = `Table ${manifest.name}`;
      const stored =
        value === null
          ? null
          : findings.attempt(position, subject, () => normalizeProperty(key, value).value);
      if (stored !== undefined) edits.set(key, stored);
    }
  }
  for (const [key, value] of timeTravelProperties(findings)) {
    if (!holds(live.get(key), value, (left, right) => samePropertyValue(key, left, right)))
      edits.set(key, value);
  }
  for (const [name, expression] of Object.entries(manifest.constraints)) {
    const key = `${CONSTRAINT_PREFIX}${name.toLowerCase()}`;
    if (!holds(live.get(key), expression, meansSame)) edits.set(key, expression);
  }
  return Object.fromEntries(edits);
}

function holds(
  live: string | undefined,
  declared: string | null,
  isSame: (left: string, right: string) => boolean,
): boolean {
  return live === undefined || declared === null
    ? live === undefined && declared === null
    : isSame(live, declared);
}

function timeTravelProperties(findings: Findings): [string, string][] {
  const { manifest } = findings;
  if (manifest.retention.timeTravel === undefined) return [];
  const interval = formatInterval(manifest.retention.timeTravel);
  return [FILE_RETENTION, LOG_RETENTION].flatMap((key): [string, string][] => {
    const rival = Object.entries(manifest.properties).find(
      ([declared]) => canonicalPropertyKey(declared) === key,
    );
    if (!rival) return [[key, interval]];
    if (!samePropertyValue(key, rival[1] ?? "", interval)) {
      const message = `retention.timeTravel sets ${key}, which properties sets to something else.`;
      findings.error(
        manifest.at("properties", rival[0]),
        "conflicting-retention",
        message,
        "Keep one of the two.",
      );
    }
    return [];
  });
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
export function withRowTrackingColumns(definition: TableDefinition): TableDefinition {
  if (
    !supportsFeature(definition.protocol, "rowTracking") ||
    !requiredFeatures(definition).has("rowTracking")
  )
    return definition;
  const { materializedRowIdColumn, materializedRowCommitVersionColumn } = tableProperties(
    definition.metadata,
  );
  return withProperties(definition, {
    "delta.rowTracking.materializedRowIdColumnName": materializedRowIdColumn ?? `_row-id-col-${randomUUID()}`,
    "delta.rowTracking.materializedRowCommitVersionColumnName":
      materializedRowCommitVersionColumn ?? `_row-commit-version-col-${randomUUID()}`,
  });
}
