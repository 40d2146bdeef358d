import type { ErrorCode } from "../../core/error-codes.js";
import { DeltaformError, messageOf, systemCodeOf } from "../../core/errors.js";
import { missingFileError } from "../../delta/files/missing-file.js";
import { runtimeErrorOf } from "../../sql/runtime-error.js";
import { scratchLimitError } from "../../storage/scratch.js";

interface Scratch {
  readonly scratchFolder: string;
  readonly origins: ReadonlyMap<string, string>;
}

const MAX_DETAIL_LENGTH = 600;
const DISK_FULL =
  /^(IO|Out of Memory|TransactionContext|FATAL) Error: .*(No space left|File too large|quota exceeded)/is;
const SPILL_LIMIT = /^(Out of Memory|TransactionContext|FATAL) Error: .*max_temp_directory_size/s;
const MISSING_PARQUET = /^IO Error: Cannot open file "(.*\.parquet)": No such file/;

const FAILURES: readonly {
  pattern: RegExp;
  code: ErrorCode;
  describe(detail: string): string;
  fix: string;
}[] = [
  {
    pattern: /^Out of Memory Error|^[\w ]+Error: .*(bad_alloc|failed to (pin|allocate) )/,
    code: "out-of-memory",
    describe: () => "The work does not fit in the memory limit, even with spilling to disk.",
    fix: "Raise --memory-limit, or work on fewer rows or columns at a time.",
  },
  {
    pattern:
      /^(Invalid|Invalid Input|IO|INTERNAL) Error: .*(magic bytes|to be a Parquet file|Parquet (file|footer)|Footer length|Failed to read file|TProtocolException|TTransportException|don't know what type|decompress|Out of buffer|read enough bytes|likely corrupted|Page size|Invalid string encoding)/i,
    code: "damaged-file",
    describe: (detail) => `A Parquet file is damaged: ${detail}`,
    fix: "Recover the file from a backup, or write it again.",
  },
];

/** What DuckDB threw, in words that show neither our SQL nor our scratch files. */
export function translateError(error: unknown, scratch: Scratch): DeltaformError {
  if (error instanceof DeltaformError) return error;
  const text = messageOf(error).replace(/\n+(LINE \d+:|Stack Trace:).*$/s, "");
  const message = withoutScratchPaths(text, scratch);
  const known = runtimeErrorOf(new Error(message));
  if (known) return new DeltaformError(known.code, known.message, { fix: known.fix, cause: error });
  if (DISK_FULL.test(message)) return diskFullError(error);
  if (SPILL_LIMIT.test(message)) {
    return scratchLimitError(
      "The rows that do not fit in the memory limit need more scratch space than its limit leaves.",
      error,
    );
  }
  const missing = MISSING_PARQUET.exec(message)?.[1];
  if (missing) return missingFileError(missing, error);
  const detail = message
    .replace(/^[\w ]+ Error: /, "")
    .slice(0, MAX_DETAIL_LENGTH)
    .trim();
  const failure = FAILURES.find(({ pattern }) => pattern.test(message));
  if (!failure) return new DeltaformError("query-failed", detail, { cause: error });
  return new DeltaformError(failure.code, failure.describe(detail), { fix: failure.fix, cause: error });
}

function withoutScratchPaths(message: string, { scratchFolder, origins }: Scratch): string {
  const [before = "", ...pieces] = message.split(scratchFolder);
  const named = pieces.map((piece) =>
    piece.replace(/^[^\s"':,]*/, (name) => origins.get(scratchFolder + name) ?? "a scratch file"),
  );
  return before + named.join("");
}

export function namesNoDamagedFile({ code, message }: DeltaformError): boolean {
  return code === "damaged-file" && !message.includes("/");
}

export function inFile(error: DeltaformError, path: string | undefined): DeltaformError {
  if (path === undefined) return error;
  const { code, message, fix, cause } = error;
  return new DeltaformError(
    code,
    message.replace("A Parquet file", () => path),
    { fix, cause },
  );
}

export function interruption(signal: AbortSignal | undefined): DeltaformError {
  if (signal?.reason instanceof DeltaformError) return signal.reason;
  return new DeltaformError("interrupted", "The work was interrupted.", { cause: signal?.reason });
}

/** For a failure of our own writing in the scratch folder. */
export function scratchWriteError(error: unknown): unknown {
  return ["ENOSPC", "EDQUOT", "EFBIG"].includes(systemCodeOf(error) ?? "") ? diskFullError(error) : error;
}

function diskFullError(cause: unknown): DeltaformError {
  return new DeltaformError("disk-full", "The disk is full.", {
    fix: "Free some space, or set TMPDIR to a folder on a larger disk for the scratch files.",
    cause,
  });
}
