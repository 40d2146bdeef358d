// The keys of a table that control its files: write, optimize and retention.
import { formatType } from "../../delta/types.js";
import { findColumn, type KnownColumns, readExpression, scopeOf } from "../expressions.js";
import type { TableManifest } from "../model.js";
import { compact, isSet, readDuration, readName, readNames, readSize } from "../values.js";
import type { Variables } from "../variables.js";
import type { Value } from "../yaml/value.js";
import { readColumnPath } from "./layout.js";

const CODEC_LEVELS: Readonly<Record<string, readonly [number, number]>> = { zstd: [1, 22], gzip: [1, 9] };

export function readWrite(write: Value): TableManifest["write"] {
  const codec = write
    .get("compression")
    .choice<NonNullable<TableManifest["write"]["compression"]> | "deflate">();
  const compression = codec === "deflate" ? "gzip" : codec;
  const level = write.get("compressionLevel");
  if (level.isUsable && !write.get("compression").isRejected) checkLevel(level, compression);
  return compact({
    compression,
    compressionLevel: level.number() ?? level.choice<"fastest" | "optimal">(),
    targetFileSize: readSize(write.get("targetFileSize")),
    optimizeWrite: write.get("optimizeWrite").flag(),
    autoCompact: write.get("autoCompact").flag(),
  });
}

function checkLevel(value: Value, codec: string | undefined): void {
  const level = value.number();
  const range = CODEC_LEVELS[codec ?? "zstd"];
  if (level !== undefined && !(range && level >= range[0] && level <= range[1])) {
    const fix = range ? `Give a level from ${range[0]} to ${range[1]}.` : "Remove it, or use zstd.";
    value.error("invalid-value", `The compression ${codec ?? "zstd"} has no level ${level}.`, fix);
  } else if (codec !== "zstd") {
    const message = "compressionLevel has an effect only on zstd. The other codecs are written at one level.";
    value.keyWarning("level-has-no-effect", message, "Remove it, or set `compression: zstd`.");
  }
}

export function readOptimize(
  document: Value,
  table: KnownColumns,
  variables: Variables,
): TableManifest["optimize"] {
  const optimize = document.get("optimize");
  if (!isSet(optimize)) return undefined;
  const zOrderBy = optimize.get("zOrderBy");
  if (zOrderBy.isUsable && document.get("clusterBy").items().length > 0) {
    zOrderBy.keyError("conflicting-keys", "zOrderBy does not go with clusterBy.", "Keep one of the two.");
  }
  const partitions = document
    .get("partitionBy")
    .items()
    .map((item) => item.text()?.toLowerCase());
  return compact({
    targetFileSize: readSize(optimize.get("targetFileSize")),
    zOrderBy: readNames(zOrderBy, (item) => {
      if (!readColumnPath(item, table)) return undefined;
      if (!partitions.includes(item.text()?.toLowerCase())) return item.text();
      return item.error(
        "conflicting-keys",
        `${item.text()} is a partition column, so ordering by it does nothing.`,
        "Remove it from zOrderBy.",
      );
    }),
    where: readExpression(optimize.get("where"), scopeOf(table, variables)),
  });
}

export function readRetention(retention: Value, table: KnownColumns): TableManifest["retention"] {
  const column = readAgeColumn(retention.get("rows", "column"), table);
  const keep = readDuration(retention.get("rows", "keep"), 1);
  return compact({
    timeTravel: readDuration(retention.get("timeTravel")),
    vacuum: retention.get("vacuum").flag() ?? false,
    rows: column === undefined || keep === undefined ? undefined : { column, keep },
  });
}

function readAgeColumn(value: Value, table: KnownColumns): string | undefined {
  const name = readName(value);
  const type = name === undefined ? undefined : findColumn(table, [name], value)?.type;
  if (!type || ["date", "timestamp", "timestamp_ntz", "void"].includes(type.kind)) return name;
  return value.error(
    "invalid-value",
    `${name} is of type ${formatType(type)}, which gives no age.`,
    "Name a date or timestamp column.",
  );
}
