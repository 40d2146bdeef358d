import { tableProperties } from "../../delta/properties.js";
import type { TableDefinition } from "../../delta/table-state.js";
import type { WriteSettings } from "../compression.js";
import { compressionOf } from "../compression.js";
import type { Options } from "./connect/messages.js";

export const DELTA = "spark.databricks.delta";

/** Overrides the cluster's defaults, so that Spark gives the same rows as the embedded engine. */
export const SESSION_SETTINGS: Options = {
  "spark.sql.ansi.enabled": "true",
  "spark.sql.ansi.enforceReservedKeywords": "false",
  "spark.sql.caseSensitive": "false",
  "spark.sql.session.timeZone": "UTC",
  "spark.sql.timestampType": "TIMESTAMP_LTZ",
  "spark.sql.storeAssignmentPolicy": "ANSI",
  "spark.sql.mapKeyDedupPolicy": "EXCEPTION",
  "spark.sql.files.ignoreMissingFiles": "false",
  "spark.sql.files.ignoreCorruptFiles": "false",
  "spark.sql.sources.partitionOverwriteMode": "STATIC",
  "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
  "spark.sql.parquet.datetimeRebaseModeInWrite": "CORRECTED",
  "spark.sql.parquet.int96RebaseModeInWrite": "CORRECTED",
  [`${DELTA}.schema.autoMerge.enabled`]: "false",
  [`${DELTA}.replaceWhere.constraintCheck.enabled`]: "true",
  // Compaction is a planned step. An automatic one would also copy the user metadata of the commit before it.
  [`${DELTA}.autoCompact.enabled`]: "false",
};

export function writeSettings(table: TableDefinition, settings: WriteSettings = {}): Options {
  const { codec, level } = compressionOf(settings, tableProperties(table.metadata));
  return {
    "spark.sql.parquet.compression.codec": codec === "lz4" ? "lz4_raw" : codec,
    ...(level !== undefined && { "parquet.compression.codec.zstd.level": String(level) }),
  };
}
