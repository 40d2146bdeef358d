import pMap from "p-map";
import { DeltaformError, messageOf } from "../../../core/errors.js";
import { castToDelta, deltaTypeOf } from "../duckdb-types.js";
import { parquetList } from "../read/parquet-list.js";
import { readBytes } from "./bytes/text-file.js";
import { groupBy, type Load, nameKey, type Piece, pieceOfRow } from "./load.js";
import type { Part } from "./union.js";

/** One part for each schema: DuckDB would cast the other files to the first one's types, and round. */
export async function readParquet(load: Load, pieces: readonly Piece[]): Promise<Part[]> {
  const schemas = await schemasOf(load, pieces).catch(async (error: unknown) => {
    await pMap(pieces, (piece) => schemasOf(load, [piece]).catch((cause) => refuse(load, piece, cause)), {
      concurrency: 1,
    });
    throw error;
  });
  const groups = groupBy(pieces, ({ localPath }) => schemas.get(localPath) ?? localPath);
  return (await pMap(groups, (group) => readAlike(load, group), { concurrency: 1 })).flat();
}

async function schemasOf(load: Load, pieces: readonly Piece[]): Promise<Map<string, string>> {
  const rows = await load.session.all(
    `SELECT file_name, md5(list((name, type, type_length, repetition_type, num_children, converted_type, scale, precision,
       logical_type) ORDER BY column_id)::VARCHAR) AS schema
     FROM parquet_schema(${parquetList(pieces.map(({ localPath }) => localPath))}) GROUP BY file_name`,
  );
  return new Map(rows.map((row) => [String(row.file_name), String(row.schema)]));
}

async function readAlike(load: Load, pieces: readonly Piece[]): Promise<Part[]> {
  const [first] = pieces as [Piece];
  const scan = (files: readonly Piece[]): string =>
    `read_parquet(${parquetList(files.map(({ localPath }) => localPath))}, hive_partitioning = false)`;
  await refuseRepeatedNames(load, first);
  const found = await load.session.columnsOf(`SELECT * FROM ${scan([first])}`);
  const columns = found.map(({ name, type }, index) => ({
    name: load.declared(name)?.name ?? name,
    type: deltaTypeOf(type, name),
    sql: castToDelta(`f${index}`, type, name),
  }));
  const names = found.map((_, index) => `f${index}`).join(", ");
  const hidesIndex = found.some(({ name }) => nameKey(name) === "file_index");
  return (hidesIndex ? pieces.map((piece) => [piece]) : [pieces]).map((files) => ({
    from: `(SELECT ${pieceOfRow(files)} AS piece, ${names} FROM ${scan(files)} AS file(${names}))`,
    columns,
    label: first.label,
  }));
}

/** DuckDB would rename the second of two such columns, and say nothing. */
async function refuseRepeatedNames(load: Load, piece: Piece): Promise<void> {
  const nodes = await load.session.all(
    `SELECT name, num_children FROM parquet_schema(${parquetList([piece.localPath])}) ORDER BY column_id`,
  );
  const open: { left: number; names: Set<string> }[] = [];
  for (const node of nodes) {
    while (open.at(-1)?.left === 0) open.pop();
    const parent = open.at(-1);
    const key = nameKey(String(node.name));
    if (parent?.names.has(key)) {
      throw new DeltaformError("duplicate-column", `${piece.label} has the column ${node.name} twice.`, {
        fix: "Rename one of them. Column names match without regard to case.",
        position: { file: piece.label },
      });
    }
    parent?.names.add(key);
    if (parent) parent.left--;
    open.push({ left: Number(node.num_children ?? 0), names: new Set() });
  }
}

async function refuse(load: Load, { label, localPath }: Piece, cause: unknown): Promise<never> {
  load.session.throwIfStopped();
  const startsRight = (await readBytes(localPath, 0, 4)).toString("latin1") === "PAR1";
  const problem = startsRight
    ? `is damaged or cut short: ${messageOf(cause).split("\n")[0]}`
    : "is not a Parquet file.";
  throw new DeltaformError("corrupt-file", `${label} ${problem}`, {
    fix: "Check source.format and that the file is whole, and copy or export it again.",
    position: { file: label },
    cause,
  });
}
