// Goes back to the files for the line and the raw text of each bad row.
import { duckString } from "../../../sql/duckdb-text.js";
import { parquetList } from "../read/parquet-list.js";
import type { Session } from "../session.js";
import {
  firstIdOf,
  type ParquetRecords,
  PIECE_SHIFT,
  type ScreenedReading,
  type TextRecords,
} from "../sources/screened-reading.js";

export interface Listing {
  readonly session: Session;
  /** A table of `row`, `code` and `reason`, with one entry for each bad row. */
  readonly verdicts: string;
  /** The table to fill, with the columns of `LISTED_COLUMNS`. */
  readonly listed: string;
}

/** Only a record that could not be parsed has its `code` and `reason` here. The others have a `row`. */
export const LISTED_COLUMNS: string =
  "row BIGINT, file VARCHAR, line BIGINT, record VARCHAR, code VARCHAR, reason VARCHAR";

/** Reads only the files that have a bad row, and stops after `limit` records. */
export async function listBadRecords(
  listing: Listing,
  records: ScreenedReading["records"],
  limit: number,
): Promise<void> {
  const found = await listing.session.all(
    `SELECT DISTINCT row >> ${PIECE_SHIFT} AS piece FROM ${listing.verdicts}`,
  );
  const withBadRows = new Set(found.map(({ piece }) => Number(piece)));
  let room = limit;
  for (const [piece, own] of [...records].sort(([left], [right]) => left - right)) {
    if (room === 0) return;
    const hasMalformed = own.kind === "text" && own.malformed.count > 0;
    if (!withBadRows.has(piece) && !hasMalformed) continue;
    const places = `SELECT row - ${firstIdOf(piece)} AS place FROM ${listing.verdicts}
      WHERE row >> ${PIECE_SHIFT} = ${piece} ORDER BY row LIMIT ${room}`;
    room -= await (own.kind === "text"
      ? listText(listing, piece, own, places, room)
      : listParquet(listing, piece, own, places));
  }
}

async function listText(
  { session, listed }: Listing,
  piece: number,
  { file, malformed, read }: TextRecords,
  places: string,
  room: number,
): Promise<number> {
  const [found] = await session.all(`SELECT list(place::DOUBLE ORDER BY place) AS places FROM (${places})`);
  const wanted = (found?.places ?? []) as number[];
  const most = Math.min(room, wanted.length + malformed.count);
  let [taken, next, place] = [0, 0, 0];
  for await (const records of read()) {
    await session.append(listed, (appender) => {
      for (const { line, text, problem } of records) {
        const isRow = problem === undefined;
        if (taken === most) return;
        if (isRow && place++ !== wanted[next]) continue;
        if (isRow) next++;
        taken++;
        const id = isRow ? firstIdOf(piece) + BigInt(place - 1) : null;
        const fault = isRow ? [null, null] : [malformed.code, problem];
        for (const value of [id, file, line, text, ...fault]) appender.appendValue(value);
        appender.endRow();
      }
    });
    if (taken === most) return taken;
  }
  throw new Error(`${file} has fewer bad records than when it was first read.`);
}

/** The values as they are stored. A row's number stands for its line. */
async function listParquet(
  { session, listed }: Listing,
  piece: number,
  { file, localPath }: ParquetRecords,
  places: string,
): Promise<number> {
  const [added] = await session.all(
    `INSERT INTO ${listed}
     SELECT ${firstIdOf(piece)} + file_row_number, ${duckString(file)}, file_row_number + 1,
       to_json(struct_pack(*COLUMNS(*))), NULL, NULL
     FROM read_parquet(${parquetList([localPath])}, hive_partitioning = false)
     WHERE file_row_number IN (${places}) ORDER BY file_row_number`,
  );
  return Number(added?.Count);
}
