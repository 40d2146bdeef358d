import { createHash } from "node:crypto";
import { type DuckDBType, DuckDBTypeId, VARCHAR } from "@duckdb/node-api";
import pMap from "p-map";
import { DeltaformError, messageOf } from "../../../core/errors.js";
import { containsType } from "../../../delta/schema-walk.js";
import { type Field, formatType, nullableField } from "../../../delta/types.js";
import { nameKey } from "../../file-names.js";
import { castToDelta, deltaTypeOf } from "../duckdb-types.js";
import { parquetList } from "../read/parquet-list.js";
import { fileLayouts } from "../read/scan/file-layouts.js";
import { legacyCalendarOf } from "../read/scan/legacy-calendar.js";
import { type Footer, readFooter, type SchemaNode } from "../read/scan/parquet-footer.js";
import { finishColumn, schemaOption } from "../read/scan/stored-columns.js";
import { readBytes } from "./bytes/text-file.js";
import { groupBy, type Load, type Piece, pieceOfRow } from "./load.js";
import { writtenType } from "./parquet-types.js";
import type { Part } from "./union.js";

const TIMES = [DuckDBTypeId.TIME, DuckDBTypeId.TIME_NS, DuckDBTypeId.TIME_TZ];

/** Files that share a schema. */
type Group = readonly [Piece, ...Piece[]];

interface FoundColumn {
  readonly name: string;
  readonly type: DuckDBType;
}

/** One part for each schema: DuckDB would cast the other files to the first one's types, and round. */
export async function readParquet(load: Load, pieces: readonly Piece[]): Promise<Part[]> {
  const keys = new Map<Piece, string>();
  await pMap(pieces, async (piece) => keys.set(piece, schemaKey(await footerOf(load, piece))), {
    concurrency: 16,
  });
  const groups = groupBy(pieces, (piece) => keys.get(piece) ?? "") as [Piece][];
  return (await pMap(groups, (group) => readGroup(load, group), { concurrency: 1 })).flat();
}

async function footerOf(load: Load, piece: Piece): Promise<Footer> {
  load.session.throwIfStopped();
  return (await readFooter(piece.localPath)) ?? refuse(load, piece);
}

function schemaKey(footer: Footer): string {
  return `${legacyCalendarOf(footer) !== undefined} ${createHash("sha256").update(footer.schemaKey).digest("hex")}`;
}

async function readGroup(load: Load, pieces: Group): Promise<Part[]> {
  const [first] = pieces;
  const footer = await footerOf(load, first);
  const { root } = footer;
  refuseRepeatedNames(root, first.label);
  const stored = await load.session
    .columnsOf(`SELECT * FROM ${scan([first])}`)
    .catch((cause: unknown) => refuse(load, first, cause));
  // Delta has no time of day, and its text loses nothing.
  const found = stored.map(({ name, type }) => ({
    name,
    type: TIMES.includes(type.typeId) ? VARCHAR : type,
  }));
  let isMisread = legacyCalendarOf(footer) !== undefined;
  const fields = found.map(({ name, type }, index) => {
    const seen = deltaTypeOf(type, name);
    const written = writtenType(seen, root.children[index]);
    isMisread ||=
      formatType(written) !== formatType(seen) || containsType(seen, ({ kind }) => kind === "variant");
    return nullableField(name, written);
  });
  // Reading by a schema would cut nanoseconds off unchecked.
  const hasNanoseconds = found.some(({ type }) => /TIMESTAMP\w*_NS/.test(String(type)));
  const parts =
    isMisread && !hasNanoseconds ? await readRepaired(load, pieces, fields) : readPlain(pieces, found);
  return parts.map((part) => ({
    ...part,
    columns: part.columns.map((column) => ({
      ...column,
      name: load.declared(column.name)?.name ?? column.name,
    })),
  }));
}

function scan(files: readonly Pick<Piece, "localPath">[], options: readonly string[] = []): string {
  const paths = parquetList(files.map(({ localPath }) => localPath));
  return `read_parquet(${[paths, "hive_partitioning = false", ...options].join(", ")})`;
}

function readPlain(pieces: Group, found: readonly FoundColumn[]): Part[] {
  const columns = found.map(({ name, type }, index) => ({
    name,
    type: deltaTypeOf(type, name),
    sql: castToDelta(`f${index}`, type, name),
  }));
  const names = found.map((_, index) => `f${index}`).join(", ");
  const hidesIndex = found.some(({ name }) => nameKey(name) === "file_index");
  return (hidesIndex ? pieces.map((piece) => [piece]) : [pieces]).map((files) => ({
    from: `(SELECT ${pieceOfRow(files)} AS piece, ${names} FROM ${scan(files)} AS file(${names}))`,
    columns,
    label: pieces[0].label,
  }));
}

/** Reads the files as those of a table are read, which mends what DuckDB gets wrong by itself. */
async function readRepaired(load: Load, pieces: Group, fields: readonly Field[]): Promise<Part[]> {
  const paths = pieces.map(({ localPath }) => localPath);
  const layouts = await fileLayouts(load.session, fields, "none", paths, load.scratchFile());
  return layouts.map((layout) => {
    const stored = layout.columns.map((column, index) => ({ ...column, alias: `f${index}` }));
    const files = layout.files.map(({ index, path }) => ({ ...(pieces[index] as Piece), localPath: path }));
    return {
      from: `(SELECT ${pieceOfRow(files)} AS piece, * FROM ${scan(files, [`schema = ${schemaOption(stored)}`])})`,
      columns: stored.map((column, index) => {
        const { name, type } = fields[index] as Field;
        return { name, type, sql: finishColumn(column.alias, column, type) };
      }),
      label: pieces[0].label,
    };
  });
}

/** DuckDB would rename the second of two such columns, and say nothing. */
function refuseRepeatedNames({ children }: SchemaNode, file: string): void {
  const repeated = groupBy(children, ({ name }) => nameKey(name)).find((group) => group.length > 1);
  if (repeated) {
    throw new DeltaformError("duplicate-column", `${file} has the column ${repeated[1]?.name} twice.`, {
      fix: "Rename one of them. Column names match without regard to case.",
      position: { file },
    });
  }
  for (const child of children) refuseRepeatedNames(child, file);
}

async function refuse(load: Load, { label, localPath }: Piece, cause?: unknown): Promise<never> {
  load.session.throwIfStopped();
  const startsRight = (await readBytes(localPath, 0, 4)).toString("latin1") === "PAR1";
  const reason = cause === undefined ? "its footer cannot be read." : messageOf(cause).split("\n")[0];
  const problem = startsRight ? `is damaged or cut short: ${reason}` : "is not a Parquet file.";
  throw new DeltaformError("corrupt-file", `${label} ${problem}`, {
    fix: "Check source.format and that the file is whole, and copy or export it again.",
    position: { file: label },
    cause,
  });
}
