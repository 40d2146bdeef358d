import pMap from "p-map";
import { messageOf } from "../../../../core/errors.js";
import { parquetList } from "../../read/parquet-list.js";
import {
  assertAllRead,
  isReaderError,
  readBytes,
  readText,
  type TextFile,
  textFile,
  withCheckedEncoding,
  writeScratch,
} from "../bytes/text-file.js";
import { groupBy, type Load, MAX_RECORD_BYTES, type Piece, pieceOfRow, type Rows } from "../load.js";
import { type Cells, cellError, firstCell, type Origin, placeInFile, rowsBefore } from "../values/cells.js";
import { countRecords } from "./count-records.js";
import { memberOf } from "./json-keys.js";
import { type JsonRecord, jsonRecords, malformedJson } from "./json-records.js";
import { convertMembers } from "./json-values.js";
import { markLongNumbers } from "./long-numbers.js";

interface JsonFile {
  readonly text: TextFile;
  /** The file that DuckDB reads. */
  readonly path: string;
  readonly layout: "array" | "unstructured";
  readonly rewritten: boolean;
  /** Counted without DuckDB, which does not notice every file that was cut short. */
  readonly records: number;
}

export async function readJson(load: Load, pieces: readonly Piece[]): Promise<Rows> {
  let files = await pMap(pieces, (piece) => inspect(load, piece), { concurrency: 16 });
  const table = await stage(load, files).catch(async (error: unknown) => {
    if (!isReaderError(error)) throw error;
    files = await pMap(files, (file) => (file.rewritten ? file : rewrite(load, file.text)), {
      concurrency: 1,
    });
    return stage(load, files);
  });
  const locate: Origin["locate"] = async (piece, row) => {
    const { text } = files.find((file) => file.text.piece.index === piece) as JsonFile;
    return placeInFile(
      text.piece.label,
      await lineOfRecord(load, text, await rowsBefore(load, table, piece, row)),
    );
  };
  return convertRecords({ load, pointMayGroup: [], locate }, table);
}

/** Types a table of `piece` and `record`, the JSON text of one object, and drops it. */
export async function convertRecords(origin: Origin, table: string): Promise<Rows> {
  const { load } = origin;
  const cells: Cells = { origin, path: [], sql: `SELECT rowid AS row, piece, record AS cell FROM ${table}` };
  const other = await firstCell(cells, "NOT starts_with(cell, '{')");
  if (other) {
    const fix = "The source must hold objects, in an array or one after another.";
    throw cellError(cells, other, { code: "malformed-json", problem: "which is not an object", fix });
  }
  const { members, fields } = await convertMembers(cells, load.types);
  const values = fields.map(
    ({ convert, member }, index) => `${convert(memberOf("members", member), "piece")} AS c${index}`,
  );
  const from = await load.createTable(
    `SELECT ${["piece", ...values].join(", ")} FROM (SELECT piece, ${members("record")} AS members FROM ${table})`,
  );
  await load.dropTable(table);
  return { from, columns: fields.map(({ name, type }, index) => ({ name, type, sql: `c${index}` })) };
}

async function inspect(load: Load, piece: Piece): Promise<JsonFile> {
  const text = await textFile(load, piece, await readBytes(piece.localPath, 0, 4));
  const counted = text.encoding === "utf-8" ? await countRecords(load, piece) : undefined;
  return counted ? { ...counted, text, path: piece.localPath, rewritten: false } : rewrite(load, text);
}

async function stage(load: Load, files: readonly JsonFile[]): Promise<string> {
  const table = await load.createTable(selectRecords(files));
  const counts = files.map(({ text, records }) => ({ piece: text.piece, rows: records }));
  await assertAllRead(load, table, counts);
  return table;
}

function selectRecords(files: readonly JsonFile[]): string {
  const selects = groupBy(files, ({ layout, rewritten }) => `${layout} ${rewritten}`).map((group) => {
    const limit = group[0]?.rewritten ? `, maximum_object_size = ${MAX_RECORD_BYTES}` : "";
    return `SELECT ${pieceOfRow(group.map(({ text }) => text.piece))} AS piece, json::VARCHAR AS written
      FROM read_json_objects(${parquetList(group.map(({ path }) => path))}, format = '${group[0]?.layout}',
        compression = 'uncompressed', hive_partitioning = false${limit})`;
  });
  return `SELECT piece, ${markLongNumbers("written")} AS record FROM (${selects.join(" UNION ALL ")})`;
}

/** Writes the records alone, in UTF-8, or throws at the line that is not JSON. */
async function rewrite(load: Load, guessed: TextFile): Promise<JsonFile> {
  const text = await withCheckedEncoding(load, guessed);
  const { label } = text.piece;
  let count = 0;
  async function* checked(): AsyncIterable<string> {
    for await (const records of jsonRecords(readText(load, text), label)) {
      count += records.length;
      yield records.map((record) => `${validated(record, label)}\n`).join("");
    }
  }
  const path = await writeScratch(load, checked());
  return { text, path, layout: "unstructured", rewritten: true, records: count };
}

/** Python's NaN and Infinity, and a comma after the last item, are ordinary enough to allow. */
const LAXITY = /"[^"\\]*(?:\\.[^"\\]*)*"|(NaN|Infinity)|(,)(?=\s*[\]}])/g;
/** JSON.parse takes half a surrogate pair, which is no text. */
const ESCAPES = /\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)|\\./gi;

function validated({ text, line }: JsonRecord, file: string): string {
  try {
    JSON.parse(
      text.replace(LAXITY, (token, word, comma) => (word ? "0".padEnd(word.length) : comma ? " " : token)),
    );
    const half = [...text.matchAll(ESCAPES)].find((match) => match[1]);
    if (half) throw new Error(`${half[0]} is half a character at position ${half.index}`);
    return text;
  } catch (error) {
    const [reason = "", position = "0"] = messageOf(error).split(/(?: in JSON)? at position (\d+)/);
    const linesDown = text.slice(0, Number(position)).split(/\r\n?|\n/).length - 1;
    throw malformedJson(
      file,
      line + linesDown,
      reason.replace(/ is not valid JSON$/, "").replace(/\s+/g, " "),
    );
  }
}

async function lineOfRecord(load: Load, text: TextFile, index: number): Promise<number | undefined> {
  let seen = 0;
  for await (const records of jsonRecords(readText(load, text), text.piece.label)) {
    if (index < seen + records.length) return records[index - seen]?.line;
    seen += records.length;
  }
  return undefined;
}
