import { commit } from "../../delta/commit/commit.js";
import { findSnapshot } from "../../delta/snapshot.js";
import type { Store } from "../../storage/store.js";
import type { CommitOptions } from "../restore/restore-table.js";
import { listParquetFolder } from "./parquet-folder.js";
import type { Conversion, ConversionOptions } from "./prepare-conversion.js";
import { prepareConversion } from "./prepare-conversion.js";

export type ConvertOptions = CommitOptions & Pick<ConversionOptions, "partitionSchema">;

export interface ConvertResult {
  readonly version: number;
  /** No files are converted where there is a Delta table already. */
  readonly metrics: { readonly numConvertedFiles: number };
}

/** Makes a folder of Parquet files a Delta table, by writing a log that lists them. A table is left as it is. */
export async function convertToDelta(
  store: Store,
  location: string,
  options: ConvertOptions = {},
): Promise<ConvertResult> {
  const existing = await findSnapshot(store, location);
  if (existing) return { version: existing.version, metrics: { numConvertedFiles: 0 } };
  const files = await listParquetFolder(store, location);
  return commitConversion(store, await prepareConversion(store, location, files, options), options);
}

export async function commitConversion(
  store: Store,
  { location, definition, files }: Conversion,
  { commitInfo, signal }: CommitOptions,
): Promise<ConvertResult> {
  const parameters = {
    numFiles: files.length,
    partitionedBy: definition.metadata.partitionColumns,
    collectStats: true,
    sourceFormat: "parquet",
  };
  const metrics = { numConvertedFiles: files.length };
  const { version } = await commit(store, {
    location,
    snapshot: undefined,
    definition,
    actions: files.map((add) => ({ add })),
    operation: { name: "CONVERT", parameters, metrics },
    commitInfo,
    signal,
  });
  return { version, metrics };
}
