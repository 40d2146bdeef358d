// Reads, validates and normalises table properties.
import { parseDuration } from "../core/duration.js";
import { DeltaformError } from "../core/errors.js";
import { didYouMean } from "../core/suggest.js";
import type { Metadata } from "./actions.js";
import { CONSTRAINT_PREFIX } from "./column-rules.js";
import { KNOWN_PROPERTIES, type KnownProperty } from "./known-properties.js";

export type ColumnMappingMode = "none" | "name" | "id";

type Configured = Pick<Metadata, "configuration">;

/**
 * Typed table properties, with defaults filled in; durations are in milliseconds. A property that is on does not
 * prove that the protocol supports its feature: `isFeatureEnabled` checks both.
 *
 * An invalid value throws only when it is read, so it never stops a table from opening. It never falls back to the
 * default, which could let a vacuum delete what the table's owner meant to keep.
 */
export class TableProperties {
  readonly #values: ReadonlyMap<string, string>;

  constructor({ configuration }: Configured) {
    this.#values = new Map(Object.entries(configuration).map(([key, value]) => [key.toLowerCase(), value]));
  }

  /** The normalised value of a known key, or its default. */
  get(key: string): string | undefined {
    const known = KNOWN_PROPERTIES.get(key.toLowerCase());
    if (!known) throw new Error(`Not a known table property: ${key}`);
    const value = this.#values.get(key.toLowerCase());
    return value === undefined ? known.default : normalizeValue(known, value);
  }

  /** Whether the table sets the key, rather than taking its default. */
  has(key: string): boolean {
    return this.#values.has(key.toLowerCase());
  }

  isOn(key: string): boolean {
    return this.get(key) === "true";
  }

  get appendOnly(): boolean {
    return this.isOn("delta.appendOnly");
  }
  get changeDataFeed(): boolean {
    return this.isOn(
      this.has("delta.enableChangeDataFeed") ? "delta.enableChangeDataFeed" : "delta.enableChangeDataCapture",
    );
  }
  get deletionVectors(): boolean {
    return this.isOn("delta.enableDeletionVectors");
  }
  get rowTracking(): boolean {
    return this.isOn("delta.enableRowTracking");
  }
  get typeWidening(): boolean {
    return this.isOn("delta.enableTypeWidening");
  }
  get inCommitTimestamps(): boolean {
    return this.isOn("delta.enableInCommitTimestamps");
  }
  get columnMappingMode(): ColumnMappingMode {
    return this.get("delta.columnMapping.mode") as ColumnMappingMode;
  }
  get maxColumnId(): number {
    return Number(this.get("delta.columnMapping.maxColumnId"));
  }
  get checkpointInterval(): number {
    return Number(this.get("delta.checkpointInterval"));
  }
  get deletedFileRetention(): number {
    return this.#duration("delta.deletedFileRetentionDuration") ?? Infinity;
  }
  get logRetention(): number {
    return this.#duration("delta.logRetentionDuration") ?? Infinity;
  }
  /** Undefined means that `txn` actions never expire. */
  get transactionRetention(): number | undefined {
    return this.#duration("delta.setTransactionRetentionDuration");
  }
  /** -1 means every column. */
  get dataSkippingNumIndexedCols(): number {
    return Number(this.get("delta.dataSkippingNumIndexedCols"));
  }
  /** A comma-separated list of column paths, as written. */
  get dataSkippingStatsColumns(): string | undefined {
    return this.get("delta.dataSkippingStatsColumns");
  }
  get dataSkippingStringPrefixLength(): number {
    return Number(this.get("delta.dataSkippingStringPrefixLength"));
  }
  get materializedRowIdColumn(): string | undefined {
    return this.get("delta.rowTracking.materializedRowIdColumnName");
  }
  get materializedRowCommitVersionColumn(): string | undefined {
    return this.get("delta.rowTracking.materializedRowCommitVersionColumnName");
  }

  #duration(key: string): number | undefined {
    const value = this.get(key);
    return value === undefined ? undefined : parseDuration(value);
  }
}

const parsed = new WeakMap<object, TableProperties>();

export function tableProperties(metadata: Configured): TableProperties {
  const properties = parsed.get(metadata.configuration) ?? new TableProperties(metadata);
  parsed.set(metadata.configuration, properties);
  return properties;
}

/** The key as it is stored: Delta's own spelling of a `delta.*` key, and any other key unchanged. */
export function canonicalPropertyKey(key: string): string {
  const lower = key.toLowerCase();
  return lower.startsWith(CONSTRAINT_PREFIX) ? lower : (KNOWN_PROPERTIES.get(lower)?.key ?? key);
}

/** Whether writers keep this property up to date, so that no manifest should declare it. */
export function isMaintainedProperty(key: string): boolean {
  return KNOWN_PROPERTIES.get(key.toLowerCase())?.maintained ?? false;
}

/** Whether two values mean the same under this key: `7 days` and `interval 1 week`, `TRUE` and `true`. */
export function samePropertyValue(key: string, left: string, right: string): boolean {
  const kind = KNOWN_PROPERTIES.get(key.toLowerCase())?.kind;
  return (kind?.normalize(left) ?? left) === (kind?.normalize(right) ?? right);
}

/**
 * Normalises a property that a user wants to set. Throws if the key is unknown or maintained by writers, or the
 * value is invalid.
 */
export function normalizeProperty(key: string, value: string): { key: string; value: string } {
  const lower = key.toLowerCase();
  if (!lower.startsWith("delta.")) return { key, value };
  const known = KNOWN_PROPERTIES.get(lower);
  if (!known) throw unknownProperty(key);
  if (known.maintained) {
    throw new DeltaformError("maintained-property", `${known.key} is maintained by the table's writers.`, {
      fix: "Remove it from the properties.",
    });
  }
  return { key: known.key, value: normalizeValue(known, value) };
}

function normalizeValue({ key, kind }: KnownProperty, value: string): string {
  const normalized = kind.normalize(value);
  if (normalized !== undefined) return normalized;
  throw new DeltaformError(
    "invalid-property",
    `The table property ${key} cannot be ${JSON.stringify(value)}.`,
    {
      fix: `Set it to ${kind.expected}.`,
    },
  );
}

function unknownProperty(key: string): DeltaformError {
  return new DeltaformError("unknown-property", `${key} is not a Delta table property.`, {
    fix: adviceOn(key),
  });
}

function adviceOn(key: string): string {
  const lower = key.toLowerCase();
  if (lower.startsWith(CONSTRAINT_PREFIX)) return "Declare it under constraints.";
  if (lower.startsWith("delta.feature.")) return "List the feature under features.";
  if (/^delta\.min(reader|writer)version$/.test(lower)) return "Set it under protocol.";
  const keys = [...KNOWN_PROPERTIES.values()].map((known) => known.key);
  return didYouMean(key, keys) ?? 'Keys that start with "delta." are reserved: give your own another prefix.';
}
