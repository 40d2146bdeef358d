import pMap from "p-map";
import { groupedBy } from "../../../core/collections.js";
import { stableHash } from "../../../core/hash.js";
import { quoteName } from "../../../delta/types.js";
import type { Store } from "../../../storage/store.js";
import type { SourceFile } from "../../source.js";
import { sqlRelation } from "../connect/session.js";
import { unsupported } from "../errors.js";
import { FILES_AT_ONCE, type FileLoad, type Part } from "./file-load.js";
import { FILE_CONSTANTS, readFiles } from "./read-files.js";

/** Spark takes one file's schema for all that it is given, so files are given to it by their schemas. */
export async function readParquet(load: FileLoad, files: readonly SourceFile[]): Promise<Part[]> {
  const { step } = load;
  const described = await pMap(
    files,
    async (file) => ({ file, layout: await layoutOf(step.options.store, file) }),
    { concurrency: FILES_AT_ONCE },
  );
  const parts: Part[] = [];
  for (const alike of groupedBy(described, ({ layout }) => layout).values()) {
    const from = await readFiles(step, load.toRead(alike.map(({ file }) => file)), { format: "parquet" });
    const { fields } = await step.schemaOf(sqlRelation(from));
    const columns = fields
      .filter(({ name }) => name !== FILE_CONSTANTS)
      .map(({ name, type }) => ({ name, type, sql: quoteName(name) }));
    parts.push({ from, columns, label: alike[0].file.path });
  }
  return parts;
}

async function layoutOf(store: Store, { location, path, size }: SourceFile): Promise<string> {
  const { parquetMetadataAsync } = await import("hyparquet");
  let hasReadFailed = false;
  const slice = async (start: number, end: number = size): Promise<ArrayBuffer> => {
    hasReadFailed = true;
    const bytes = await store.read(location, { start, end });
    hasReadFailed = false;
    return new Uint8Array(bytes).buffer;
  };
  try {
    return stableHash(
      (await parquetMetadataAsync({ byteLength: size, slice }, { initialFetchSize: 64 * 1024 })).schema,
    );
  } catch (error) {
    throw hasReadFailed
      ? error
      : unsupported(`read ${path}, which is not a plain Parquet file`, "Check or unpack it");
  }
}
