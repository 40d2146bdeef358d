import type { tableProperties } from "../delta/properties.js";

/** How an engine writes data files. */
export interface WriteSettings {
  readonly compression?: "snappy" | "gzip" | "zstd" | "lz4" | "none";
  readonly compressionLevel?: "fastest" | "optimal" | number;
  readonly targetFileSize?: number;
}

const ZSTD_LEVELS = { fastest: 1, optimal: 9 };

/** Of the codecs, only zstd has levels. */
export function compressionOf(
  settings: WriteSettings,
  properties: ReturnType<typeof tableProperties>,
): { codec: string; level?: number } {
  const codec = settings.compression ?? properties.get("delta.parquet.compression.codec") ?? "snappy";
  const level = settings.compressionLevel;
  if (codec !== "zstd" || level === undefined) return { codec: codec === "none" ? "uncompressed" : codec };
  return { codec, level: typeof level === "number" ? level : ZSTD_LEVELS[level] };
}
