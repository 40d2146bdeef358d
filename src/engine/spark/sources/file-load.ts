// What the readers of each format share.
import { constants, gunzipSync } from "node:zlib";
import type { DataType, Field } from "../../../delta/types.js";
import { raise } from "../../../sql/spark/values.js";
import type { FileOptions, ReaderContext, SourceFile } from "../../source.js";
import { unsupported } from "../errors.js";
import type { StepSession } from "../step-session.js";
import { type FileToRead, readFiles } from "./read-files.js";

export interface FileLoad {
  readonly step: StepSession;
  readonly options: FileOptions;
  readonly job: ReaderContext;
  declared(name: string): Field | undefined;
  /** Whether the job reads this column, or this field of it. */
  uses(...path: readonly string[]): boolean;
  toRead(files: readonly SourceFile[]): FileToRead[];
}

export interface Column {
  readonly name: string;
  readonly type: DataType;
  readonly sql: string;
}

/** Files that have the same columns. */
export interface Part {
  /** A SELECT of what the columns use, and of the files' constants. */
  readonly from: string;
  readonly columns: readonly Column[];
  /** One of the files, for a format in which a file states its columns. */
  readonly label?: string;
}

export const FILES_AT_ONCE = 16;
export const USE_EMBEDDED =
  "Spark reads large text files in their plain form only. Convert the file, or run this job with engine: embedded.";

const HEAD_BYTES = 256 * 1024;

/** The options that Spark's reading of text honours, with the one value that it does so for, if not any. */
const HONOURED: { readonly [Key in keyof FileOptions]: RegExp } = {
  encoding: /^utf-?8$/i,
  delimiter: /^(.|\\t|tab)$/s,
  quote: /^"$/,
  escape: /^"$/,
  header: /^true$/,
  skipRows: /^0$/,
  skipFooter: /^0$/,
  trim: /^false$/,
  unionByName: /./,
  nullValues: /^/,
  quotedNulls: /./,
  binaryFormat: /./,
  timestampPrecision: /./,
  decimalSeparator: /^\.$/,
  dateOrder: /./,
  timeZone: /^UTC$/i,
  compression: /^(none|gzip)$/,
};

/** The first whole lines of a text file. */
export async function firstLines(
  { step, options }: FileLoad,
  { location, path, size }: SourceFile,
): Promise<string[]> {
  const refused = Object.entries(options).find(
    ([key, value]) => value !== undefined && !HONOURED[key as keyof FileOptions]?.test(String(value)),
  );
  if (refused) throw unsupported(`honour source.options.${refused[0]} in files of this size`, "Convert them");
  const head = await step.options.store.read(location, { start: 0, end: Math.min(size, HEAD_BYTES) });
  try {
    // Spark goes by the name.
    const bytes = path.endsWith(".gz") ? gunzipSync(head, { finishFlush: constants.Z_SYNC_FLUSH }) : head;
    const lines = new TextDecoder("utf-8", { fatal: true }).decode(bytes, { stream: true }).split(/\r\n?|\n/);
    if (!lines[0]?.includes("\0") && (size <= HEAD_BYTES || lines.length > 1))
      return size <= HEAD_BYTES ? lines : lines.slice(0, -1);
  } catch {
    // Refused below.
  }
  throw unsupported(`read ${path}, which is not lines of UTF-8, plain or in a .gz file`, "Convert it");
}

/** A SELECT with each line in `line`. Spark would otherwise put U+FFFD in place of bytes that are not UTF-8. */
export async function readLines(load: FileLoad, files: readonly SourceFile[]): Promise<string> {
  const lines = await readFiles(load.step, load.toRead(files), { format: "text" });
  const invalid = raise("invalid-encoding", "A line of a source file is not valid UTF-8.", USE_EMBEDDED);
  return `SELECT coalesce(try_validate_utf8(value), ${invalid}) AS line, * FROM (${lines})`;
}
