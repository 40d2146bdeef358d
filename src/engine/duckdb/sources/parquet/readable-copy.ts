// DuckDB holds 2,048 rows of a row group at once, however long they are, and cannot decode fixed-length values in the
// BYTE_STREAM_SPLIT encoding. A file with either is read from a copy that has neither.
import pLimit from "p-limit";
import { DeltaformError } from "../../../../core/errors.js";
import type { OpenFile } from "../../../../storage/local-reads.js";
import { scratchWriteError } from "../../duckdb-errors.js";
import {
  type Footer,
  leavesOf,
  PHYSICAL,
  type RowGroup,
  rowGroupsOf,
} from "../../read/scan/parquet-footer.js";
import { VECTOR_ROWS } from "../../write/long-rows.js";
import type { Load } from "../load.js";

const BYTE_STREAM_SPLIT = 9;
/** Those rows are copied several times on their way into a table, on each thread. */
const MOST_SHARE_OF_MEMORY = 1 / 8;
/** Each copy takes a share of the memory limit while it is made. */
const oneAtATime = pLimit(1);

/** The path of a copy that still lacks its footer, and that footer. Undefined if DuckDB is to read the file itself. */
export async function readableCopy(
  load: Load,
  file: OpenFile,
  footer: Footer,
  used: ReadonlySet<number>,
): Promise<{ path: string; footer: Footer } | undefined> {
  const leaves = leavesOf(footer.root);
  const isUnreadable = ({ rows, chunks }: RowGroup): boolean => {
    const wanted = chunks.filter(({ leaf }) => used.has(leaf));
    const bytes = wanted.reduce((sum, { uncompressedBytes }) => sum + uncompressedBytes, 0);
    return (
      bytes * Math.min(1, VECTOR_ROWS / rows) > load.session.memoryLimit * MOST_SHARE_OF_MEMORY ||
      wanted.some(
        ({ leaf, encodings }) =>
          encodings.includes(BYTE_STREAM_SPLIT) && leaves[leaf]?.physicalType === PHYSICAL.fixed,
      )
    );
  };
  try {
    const groups = rowGroupsOf(footer);
    if (!groups.some(isUnreadable)) return undefined;
    const { recodeFile } = await import("./recode/recode-file.js");
    const path = load.scratchFile();
    return { path, footer: await oneAtATime(() => recodeFile(load, file, { footer, groups, used }, path)) };
  } catch (error) {
    // Only a failure to decode is left to DuckDB, whose errors name the column and the cause.
    if (error instanceof DeltaformError || (error instanceof Error && "syscall" in error))
      throw scratchWriteError(error);
    return undefined;
  }
}
