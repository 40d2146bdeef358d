import {
  type FileMetaData,
  type ParquetParsers,
  parquetMetadata,
  parquetSchema,
  type SchemaTree,
} from "hyparquet";
import { DeltaformError, messageOf } from "../../core/errors.js";
import { fetchParquetTail, type ParquetTail } from "../../delta/files/parquet-tail.js";
import { durationUnits } from "../../engine/duckdb/read/scan/durations.js";
import { parseFooter } from "../../engine/duckdb/read/scan/parquet-footer.js";
import type { FileEntry, Store } from "../../storage/store.js";

export interface Footer {
  readonly metadata: FileMetaData;
  readonly root: SchemaTree;
}

/** One request of this size brings the footer of most files. */
const TAIL_BYTES = 64 * 1024;

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Bounds come exact: days, microseconds, and no text that was cut inside a character. */
const EXACT_BOUNDS: Partial<ParquetParsers> = {
  dateFromDays: (days) => days,
  timestampFromMilliseconds: (millis) => millis * 1000n,
  timestampFromMicroseconds: (micros) => micros,
  stringFromBytes: (bytes) => {
    try {
      return utf8.decode(bytes);
    } catch {
      return undefined;
    }
  },
};

/** `path` is for messages. */
export async function readFooter(store: Store, { location, size }: FileEntry, path: string): Promise<Footer> {
  const refuse = (problem: string): never => {
    throw new DeltaformError("not-parquet", `${path} ${problem}.`, {
      fix: "Move it out of the folder: every file there that is not hidden becomes part of the table.",
    });
  };
  const tail = await fetchParquetTail(size, (range) => store.read(location, range), TAIL_BYTES);
  if (typeof tail === "string") return refuse(tail);
  refuseDurations(tail, path);
  try {
    const metadata = parquetMetadata(tail.footer, { parsers: EXACT_BOUNDS, geoparquet: false });
    const rows = metadata.row_groups.reduce((sum, group) => sum + group.num_rows, 0n);
    if (rows !== metadata.num_rows) throw new Error("its row counts disagree");
    return { metadata, root: parquetSchema(metadata) };
  } catch (error) {
    return refuse(`has a damaged footer: ${messageOf(error)}`);
  }
}

/** A table would show a bare count, whose unit may differ from file to file. */
function refuseDurations(tail: ParquetTail, path: string): void {
  const footer = parseFooter(tail);
  const [first] = footer ? durationUnits(footer) : [];
  if (!footer || !first) return;
  const [leaf, unit] = first;
  const column = footer.root.children.findLast(({ firstLeaf }) => firstLeaf <= leaf);
  throw new DeltaformError(
    "unsupported-type",
    `Column ${column?.name} of ${path} is a duration in ${unit}, which a Delta table cannot read in place.`,
    {
      fix: "Load the files into a new table with a job instead, and give the column a type in source.types.",
    },
  );
}
