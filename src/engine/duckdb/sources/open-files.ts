import pMap from "p-map";
import { totalSize } from "../../../core/bytes.js";
import { DeltaformError } from "../../../core/errors.js";
import type { StructType } from "../../../delta/types.js";
import { duckString } from "../../../sql/duckdb-text.js";
import { nameKey } from "../../file-names.js";
import { unusedOptionWarnings } from "../../file-options.js";
import type { FilesInput } from "../../source.js";
import type { FileColumns } from "../../uneven-files.js";
import { refuseUnevenUsedColumns } from "../../uneven-files.js";
import { localFiles } from "../local-files.js";
import type { CountedRelation } from "../read/row-source.js";
import type { Session } from "../session.js";
import { unpack } from "./bytes/unpack.js";
import { readCsv } from "./csv/read-csv.js";
import { textList, withFolderColumns } from "./folder-columns.js";
import { readJson } from "./json/read-json.js";
import { groupBy, Load, type LoadContext, noRows, type Piece, type Rows, unusedColumn } from "./load.js";
import { readParquet } from "./parquet/read-parquet.js";
import { relationOf, withColumns } from "./relation.js";
import { screenParquet } from "./screen-parquet.js";
import { type Part, unionByName } from "./union.js";

export interface OpenFilesOptions extends LoadContext {
  /** The types to parse text into, by column name. */
  readonly types?: StructType | undefined;
  /** Adds a column of this name that holds each row's `SourceFile.path`. */
  readonly fileColumn?: string | undefined;
  /** As `Source.mayStream`. */
  readonly mayStream?: boolean | undefined;
}

/** A smaller source is always staged in a table: that is quick, and keeps the rows in the order of their files. */
const FEWEST_BYTES_TO_STREAM = 8 * 1024 * 1024;

/** Unless it streams, text is parsed and checked before this returns, so that a bad value is reported with its line. */
export function openFiles(
  session: Session,
  input: FilesInput,
  options: OpenFilesOptions = {},
): Promise<CountedRelation> {
  const load = new Load(session, input.options, options.types?.fields ?? [], input.columnNames, options);
  return relationOf(load, async () => {
    await checkTimeZone(load);
    const pieces = await findPieces(load, input);
    const formats = [...new Set(pieces.map(({ format }) => format))];
    for (const warning of unusedOptionWarnings(input.options, formats)) load.warn(warning);
    // Streamed rows are checked against a count, which only CSV gives.
    const isCsv = formats.every((format) => format === "csv");
    const isLarge = totalSize(input.files) >= FEWEST_BYTES_TO_STREAM;
    const parts = await readPieces(load, pieces, isCsv && isLarge && options.mayStream === true);
    // Only Parquet and streamed text are read again each time the rows are. Screening goes back for the bad ones.
    if (!load.isStreaming && !load.screening && pieces.every(({ format }) => format !== "parquet"))
      await load.freeFiles();
    const content = parts.length > 0 ? await unionByName(load, parts) : noRows(load);
    const rows = await withFolderColumns(load, pieces, withColumns(load, content));
    return options.fileColumn === undefined ? rows : withFileColumn(rows, options.fileColumn, pieces);
  });
}

async function findPieces(load: Load, { files, format }: FilesInput): Promise<Piece[]> {
  const local = await localFiles(load.session, files);
  load.onClose(() => local.close());
  const unpacked = await pMap(
    files,
    (file, index) => unpack(load, file, local.paths[index] as string, format),
    {
      concurrency: 8,
    },
  );
  return unpacked.flat().map((piece, index) => ({ ...piece, index }));
}

async function readPieces(load: Load, pieces: readonly Piece[], mayStream: boolean): Promise<Part[]> {
  const parts: Part[] = [];
  // JSON leaves out a key to say null, so its files have no columns to compare.
  const named: FileColumns[][] = [];
  for (const group of groupBy(pieces, ({ format }) => format)) {
    const [{ format, label }] = group as [Piece];
    if (format === "json") parts.push(...(await readJson(load, group)));
    else if (format === "csv") {
      const { headers, ...rows } = await readCsv(load, group, mayStream);
      parts.push({ ...rows, label });
      named.push(headers);
    } else {
      const own = await (load.screening ? screenParquet : readParquet)(
        load,
        group,
        group.length < pieces.length,
      );
      parts.push(...own);
      named.push(own.map((part) => ({ label: part.label, names: part.columns.map(({ name }) => name) })));
    }
  }
  refuseUnevenUsedColumns(load, named.flat());
  return parts.map((part) => ({
    ...part,
    columns: part.columns.map((column) => (load.uses(column.name) ? column : unusedColumn(column.name))),
  }));
}

function withFileColumn(rows: Rows, name: string, pieces: readonly Piece[]): Rows {
  const sql = `${textList(pieces.map(({ path }) => path))}[piece + 1]`;
  const others = rows.columns.filter((column) => nameKey(column.name) !== nameKey(name));
  return { ...rows, columns: [...others, { name, type: { kind: "string" }, sql }] };
}

async function checkTimeZone({ session, options: { timeZone } }: Load): Promise<void> {
  if (timeZone === undefined) return;
  const known = await session.all(
    `SELECT 1 FROM pg_timezone_names() WHERE lower(name) = lower(${duckString(timeZone)})`,
  );
  if (known.length > 0) return;
  throw new DeltaformError("unknown-time-zone", `There is no time zone named ${JSON.stringify(timeZone)}.`, {
    fix: "Set source.options.timeZone to a name such as Europe/Berlin or UTC.",
  });
}
