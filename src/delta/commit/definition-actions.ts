import { randomUUID } from "node:crypto";
import { stableHash } from "../../core/hash.js";
import type { Action, Metadata } from "../actions.js";
import { isFeatureEnabled, sameProtocol, supportsFeature } from "../features.js";
import type { TableDefinition } from "../table-state.js";
import { ENABLEMENT_KEYS } from "./in-commit-timestamps.js";
import { ROW_TRACKING_DOMAIN } from "./row-ids.js";

const MATERIALIZED_COLUMN_PREFIXES: Readonly<Record<string, string>> = {
  "delta.rowTracking.materializedRowIdColumnName": "_row-id-col-",
  "delta.rowTracking.materializedRowCommitVersionColumnName": "_row-commit-version-col-",
};

/** Whether committing `after` on top of `before` would write anything. */
export function definitionChanged(before: TableDefinition | undefined, after: TableDefinition): boolean {
  return definitionActions(before, after).length > 0;
}

/** The protocol, metaData and domainMetadata actions that turn one definition into another. */
export function definitionActions(before: TableDefinition | undefined, after: TableDefinition): Action[] {
  const actions: Action[] = [];
  if (!before || !sameProtocol(before.protocol, after.protocol)) actions.push({ protocol: after.protocol });
  if (!before || !sameMetadata(before, after)) {
    const metaData = withMaintainedProperties(before, after);
    if (!before || !sameMetadata(before, { ...after, metadata: metaData })) actions.push({ metaData });
  }
  // Each commit maintains the row id high water mark itself, so a restored definition must not set it back.
  const isOurs = (name: string): boolean =>
    name === ROW_TRACKING_DOMAIN && supportsFeature(after.protocol, "rowTracking");
  for (const [name, domain] of after.domains) {
    if (!isOurs(name) && before?.domains.get(name)?.configuration !== domain.configuration) {
      actions.push({ domainMetadata: domain });
    }
  }
  for (const [name, domain] of before?.domains ?? []) {
    if (!isOurs(name) && !after.domains.has(name))
      actions.push({ domainMetadata: { ...domain, removed: true } });
  }
  return actions;
}

function sameMetadata(left: TableDefinition, right: TableDefinition): boolean {
  // Writers space and order a schema's JSON differently.
  const hash = ({ metadata, schema }: TableDefinition): string =>
    stableHash({ ...metadata, schemaString: schema });
  return left.metadata === right.metadata || hash(left) === hash(right);
}

/**
 * Sets the properties that describe this table's own log and files, which a restored or cloned definition must not
 * replace.
 */
function withMaintainedProperties(before: TableDefinition | undefined, after: TableDefinition): Metadata {
  const configuration = { ...after.metadata.configuration };
  const staysOn = before && [before, after].every((table) => isFeatureEnabled(table, "inCommitTimestamp"));
  for (const key of Object.values(ENABLEMENT_KEYS)) {
    const value = staysOn ? before.metadata.configuration[key] : undefined;
    if (value === undefined) delete configuration[key];
    else configuration[key] = value;
  }
  if (isFeatureEnabled(after, "rowTracking")) {
    for (const [key, prefix] of Object.entries(MATERIALIZED_COLUMN_PREFIXES)) {
      configuration[key] ??= before?.metadata.configuration[key] ?? prefix + randomUUID();
    }
  }
  return { ...after.metadata, configuration };
}
