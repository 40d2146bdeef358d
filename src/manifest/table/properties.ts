// A table's properties, features and protocol.
import type { ErrorCode } from "../../core/error-codes.js";
import { DeltaformError } from "../../core/errors.js";
import { didYouMean } from "../../core/suggest.js";
import { canonicalFeature } from "../../delta/features.js";
import { KNOWN_FEATURES } from "../../delta/known-features.js";
import { KNOWN_PROPERTIES } from "../../delta/known-properties.js";
import { canonicalPropertyKey, normalizeProperty } from "../../delta/properties.js";
import { sameName } from "../../delta/types.js";
import { CHECK_PREFIX } from "../../operations/checks/stored-checks.js";
import type { TableManifest } from "../model.js";
import { compact, readName, readNames } from "../values.js";
import type { Value } from "../yaml/value.js";

type Property = [key: string, value: string | null];

const RETENTION_PROPERTIES: readonly string[] = [
  "delta.deletedFileRetentionDuration",
  "delta.logRetentionDuration",
];

export function readProperties(table: Value): TableManifest["properties"] {
  const properties = new Map<string, string | null>();
  for (const entry of table.get("properties").entries()) {
    const property = readProperty(entry);
    if (!property) continue;
    const [key] = property;
    if (properties.has(key))
      entry.keyError(
        "duplicate-key",
        `${key} is set twice; case makes no difference.`,
        "Remove one of the two.",
      );
    if (RETENTION_PROPERTIES.includes(key) && table.get("retention", "timeTravel").isUsable) {
      entry.keyError("conflicting-keys", `retention.timeTravel already sets ${key}.`, "Keep one of the two.");
    }
    properties.set(...property);
  }
  return Object.fromEntries(properties);
}

function readProperty(entry: Value): Property | undefined {
  const text = entry.flag()?.toString() ?? entry.textOrNull();
  if (text === undefined) return undefined;
  if (entry.key.toLowerCase().startsWith(CHECK_PREFIX)) {
    return entry.keyError(
      "conflicting-keys",
      `${entry.key} is where a check is stored.`,
      "Declare it under checks.",
    );
  }
  try {
    const { key, value } = normalizeProperty(entry.key, text ?? "");
    return [key, text === null ? null : value];
  } catch (error) {
    if (!(error instanceof DeltaformError)) throw error;
    const { code, message, fix = "Remove it." } = error;
    if (text === null && isRemovable(entry.key, code)) return [canonicalPropertyKey(entry.key), null];
    return code === "invalid-property" ? entry.error(code, message, fix) : entry.keyError(code, message, fix);
  }
}

/**
 * Whether a rejected key may still be set to null. Another writer may have left a `delta.*` key that deltaform does
 * not know, but one that is close to a known key is more likely a typo.
 */
function isRemovable(key: string, code: ErrorCode): boolean {
  if (code !== "unknown-property") return code === "invalid-property";
  const isReserved = /^delta\.(constraints\.|feature\.|min(reader|writer)version$)/i.test(key);
  return !isReserved && didYouMean(key, KNOWN_PROPERTIES.keys()) === undefined;
}

export function readFeatures(table: Value): Pick<TableManifest, "features" | "dropFeatures"> {
  const features = readNames(table.get("features"), readFeature) ?? [];
  const dropFeatures = readNames(table.get("dropFeatures"), (item) => {
    // A feature that deltaform cannot write may still be listed here. The plan decides whether it can be dropped.
    const feature =
      [...KNOWN_FEATURES.keys()].find((known) => sameName(known, item.text() ?? "")) ?? readFeature(item);
    if (feature === undefined || !features.includes(feature)) return feature;
    return item.error(
      "conflicting-keys",
      `${feature} is in both features and dropFeatures.`,
      "Keep one of the two.",
    );
  });
  return { features, dropFeatures: dropFeatures ?? [] };
}

function readFeature(item: Value): string | undefined {
  const name = readName(item);
  return name === undefined ? undefined : item.attempt(() => canonicalFeature(name), "Remove it.");
}

export function readProtocols(table: Value): Pick<TableManifest, "protocol" | "maxProtocol"> {
  const [floor, ceiling] = [table.get("protocol"), table.get("maxProtocol")];
  const [minReaderVersion, readerVersion] = readRange(
    floor.get("minReaderVersion"),
    ceiling.get("readerVersion"),
  );
  const [minWriterVersion, writerVersion] = readRange(
    floor.get("minWriterVersion"),
    ceiling.get("writerVersion"),
  );
  return {
    protocol: floor.isUsable ? compact({ minReaderVersion, minWriterVersion }) : undefined,
    maxProtocol: ceiling.isUsable ? compact({ readerVersion, writerVersion }) : undefined,
  };
}

function readRange(floor: Value, ceiling: Value): [number | undefined, number | undefined] {
  const [lowest, highest] = [floor.number(), ceiling.number()];
  if (lowest !== undefined && highest !== undefined && lowest > highest) {
    floor.error(
      "conflicting-keys",
      `${floor.key} is ${lowest}, above maxProtocol's ${highest}.`,
      "Lower it, or raise maxProtocol.",
    );
  }
  return [lowest, highest];
}
