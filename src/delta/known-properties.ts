// Every `delta.*` table property that deltaform knows of. `properties.ts` has the functions that use this list.
import { parseBytes } from "../core/bytes.js";
import { formatInterval, parseDuration } from "../core/duration.js";

interface ValueKind {
  /** Describes the valid values for an error's fix, as in "Set it to true or false." */
  readonly expected: string;
  /** The one spelling that deltaform stores; undefined when the text is not a value of this kind. */
  normalize(text: string): string | undefined;
}

export interface KnownProperty {
  readonly key: string;
  readonly kind: ValueKind;
  readonly default?: string;
  /** Kept up to date by writers, and never declared by people. */
  readonly maintained?: boolean;
}

function oneOf(...choices: readonly string[]): ValueKind {
  return {
    expected: choices.join(" or "),
    normalize: (text) => choices.find((choice) => choice.toLowerCase() === text.trim().toLowerCase()),
  };
}

function integer(least: number, most: number = 2 ** 31 - 1): ValueKind {
  return {
    expected: `a whole number from ${least} to ${most}`,
    normalize(text: string): string | undefined {
      const value = Number(text);
      return /^\s*[+-]?\d+\s*$/.test(text) && value >= least && value <= most ? String(value) : undefined;
    },
  };
}

const flag = oneOf("true", "false");
const long = integer(0, Number.MAX_SAFE_INTEGER);
const anyText: ValueKind = { expected: "text", normalize: (text) => text };
const interval: ValueKind = {
  expected: 'a duration such as "interval 7 days", in weeks or smaller units',
  normalize(text: string): string | undefined {
    const milliseconds = parseDuration(text);
    return milliseconds === undefined ? undefined : formatInterval(milliseconds);
  },
};
const size: ValueKind = {
  expected: 'a size such as "128mb"',
  normalize: (text) => (parseBytes(text) || undefined)?.toString(),
};

const PROPERTIES: Readonly<Record<string, Omit<KnownProperty, "key">>> = {
  appendOnly: { kind: flag, default: "false" },
  autoOptimize: { kind: flag },
  "autoOptimize.autoCompact": { kind: oneOf("true", "false", "auto", "legacy") },
  "autoOptimize.optimizeWrite": { kind: flag },
  castIcebergTimeType: { kind: flag, default: "false" },
  "checkpoint.writeStatsAsJson": { kind: flag, default: "true" },
  // The protocol's default. Spark's is true, which costs every checkpoint a parse of all statistics.
  "checkpoint.writeStatsAsStruct": { kind: flag, default: "false" },
  checkpointInterval: { kind: integer(1), default: "10" },
  checkpointPolicy: { kind: oneOf("classic", "v2"), default: "classic" },
  checkpointRetentionDuration: { kind: interval, default: "interval 2 days" },
  "columnMapping.maxColumnId": { kind: long, default: "0", maintained: true },
  "columnMapping.mode": { kind: oneOf("none", "name", "id"), default: "none" },
  "compatibility.symlinkFormatManifest.enabled": { kind: flag, default: "false" },
  dataSkippingNumIndexedCols: { kind: integer(-1), default: "32" },
  dataSkippingStatsColumns: { kind: anyText },
  dataSkippingStringPrefixLength: { kind: integer(0), default: "32" },
  deletedFileRetentionDuration: { kind: interval, default: "interval 7 days" },
  "dropFeatureTruncateHistory.retentionDuration": { kind: interval, default: "interval 1 day" },
  enableChangeDataCapture: { kind: flag, default: "false" },
  enableChangeDataFeed: { kind: flag, default: "false" },
  enableDeletionVectors: { kind: flag, default: "false" },
  enableExpiredLogCleanup: { kind: flag, default: "true" },
  enableFullRetentionRollback: { kind: flag, default: "true" },
  enableIcebergCompatV1: { kind: flag, default: "false" },
  enableIcebergCompatV2: { kind: flag, default: "false" },
  enableIcebergCompatV3: { kind: flag, default: "false" },
  enableInCommitTimestamps: { kind: flag, default: "false" },
  enableMaterializePartitionColumnsFeature: { kind: flag, default: "false" },
  enableRowTracking: { kind: flag, default: "false" },
  enableTypeWidening: { kind: flag, default: "false" },
  enableVariantShredding: { kind: flag, default: "false" },
  ignoreIcebergBucketPartition: { kind: flag, default: "false" },
  inCommitTimestampEnablementTimestamp: { kind: long, maintained: true },
  inCommitTimestampEnablementVersion: { kind: long, maintained: true },
  isolationLevel: { kind: oneOf("Serializable", "WriteSerializable"), default: "Serializable" },
  logRetentionDuration: { kind: interval, default: "interval 30 days" },
  "parquet.compression.codec": {
    kind: oneOf("zstd", "snappy", "gzip", "lz4", "lz4_raw", "uncompressed", "none"),
  },
  "parquet.format.version": { kind: anyText, default: "1.0.0" },
  randomizeFilePrefixes: { kind: flag, default: "false" },
  randomPrefixLength: { kind: integer(1), default: "2" },
  requireCheckpointProtectionBeforeVersion: { kind: long, default: "0", maintained: true },
  "rowTracking.materializedRowCommitVersionColumnName": { kind: anyText, maintained: true },
  "rowTracking.materializedRowIdColumnName": { kind: anyText, maintained: true },
  rowTrackingSuspended: { kind: flag, default: "false", maintained: true },
  sampleRetentionDuration: { kind: interval, default: "interval 7 days" },
  setTransactionRetentionDuration: { kind: interval },
  targetFileSize: { kind: size },
  tuneFileSizesForRewrites: { kind: flag },
  "universalFormat.enabledFormats": { kind: anyText },
  writePartitionColumnsToParquet: { kind: flag },
};

/** By lower-case key: Spark matches `delta.*` keys in any case. */
export const KNOWN_PROPERTIES: ReadonlyMap<string, KnownProperty> = new Map(
  Object.entries(PROPERTIES).map(([name, property]) => [
    `delta.${name.toLowerCase()}`,
    { key: `delta.${name}`, ...property },
  ]),
);
