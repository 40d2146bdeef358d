import { DeltaformError } from "../../core/errors.js";
import type { Metadata } from "../actions.js";
import { physicalName } from "../column-mapping.js";
import { typeChanges } from "../column-rules.js";
import { tableProperties } from "../properties.js";
import { parseSchema } from "../schema-json.js";
import type { Snapshot } from "../table-state.js";
import { type DataType, type Field, findField, formatType } from "../types.js";

export function assertFeedEnabled(location: string, metadata: Metadata, version: number): void {
  if (tableProperties(metadata).changeDataFeed) return;
  const when = version < 0 ? "" : ` at version ${version}`;
  throw new DeltaformError("change-feed-off", `The change data feed of ${location} is off${when}.`, {
    fix: "Set the table's property delta.enableChangeDataFeed to true, and read from the version that set it.",
  });
}

/** Changes written under `metadata` are read with the snapshot's schema. Throws if that would misread or hide them. */
export function assertFeedReadable(snapshot: Snapshot, metadata: Metadata, version: number): void {
  assertFeedEnabled(snapshot.location, metadata, version);
  const difference = incompatibility(metadata, snapshot);
  if (!difference) return;
  throw new DeltaformError(
    "change-feed-schema-changed",
    `The changes of ${snapshot.location} cannot be read across versions ${version} to ${snapshot.version}: ${difference}.`,
    { fix: "Read the versions before that change and those after it separately." },
  );
}

function incompatibility(older: Metadata, newer: Snapshot): string | undefined {
  const partitioning = ({ partitionColumns }: Metadata): string =>
    JSON.stringify(partitionColumns).toLowerCase();
  const storedName = (field: Field, metadata: Metadata): string =>
    physicalName(field, tableProperties(metadata).columnMappingMode).toLowerCase();

  function compare(before: DataType, after: DataType, path: readonly string[], widened: boolean): string[] {
    if (before.kind === "struct" && after.kind === "struct") {
      return before.fields.flatMap((field) => {
        const now = findField(after, field.name);
        const fieldPath = [...path, field.name];
        return now && storedName(now, newer.metadata) === storedName(field, older)
          ? compare(field.type, now.type, fieldPath, typeChanges(now).length > 0)
          : [`column ${fieldPath.join(".")} was renamed, dropped or replaced`];
      });
    }
    if (before.kind === "array" && after.kind === "array")
      return compare(before.element, after.element, path, widened);
    if (before.kind === "map" && after.kind === "map") {
      return [
        ...compare(before.key, after.key, path, widened),
        ...compare(before.value, after.value, path, widened),
      ];
    }
    if (before.kind === "void" || formatType(before) === formatType(after) || widened) return [];
    return [`column ${path.join(".")} changed from ${formatType(before)} to ${formatType(after)}`];
  }

  const [changedColumn] = compare(parseSchema(older.schemaString), newer.schema, [], false);
  return (
    changedColumn ??
    (partitioning(older) === partitioning(newer.metadata) ? undefined : "the partitioning changed")
  );
}
