import pMap from "p-map";
import { groupedBy } from "../../../core/collections.js";
import { stableHash } from "../../../core/hash.js";
import { fetchParquetTail } from "../../../delta/files/parquet-tail.js";
import { quoteName } from "../../../delta/types.js";
import type { Store } from "../../../storage/store.js";
import type { SourceFile } from "../../source.js";
import { sqlRelation } from "../connect/session.js";
import { unsupported } from "../errors.js";
import { FILES_AT_ONCE, type FileLoad, type Part } from "./file-load.js";
import { FILE_CONSTANTS, readFiles } from "./read-files.js";

const TAIL_BYTES = 64 * 1024;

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
  const { parquetMetadata } = await import("hyparquet");
  const tail = await fetchParquetTail(size, (range) => store.read(location, range), TAIL_BYTES);
  try {
    if (typeof tail !== "string") return stableHash(parquetMetadata(tail.footer).schema);
  } catch {
    // Refused below.
  }
  throw unsupported(`read ${path}, which is not a plain Parquet file`, "Check or unpack it");
}
