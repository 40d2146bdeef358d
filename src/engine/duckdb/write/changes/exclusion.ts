// Leaving rows out by their place. An anti join would hold a hash of every place, and past the memory limit
// would spill all the rows too; a bit for each place lets them stream by, in their order.
import { isMasked, maskJoin, masksOf } from "../../read/scan/row-masks.js";
import type { Target } from "../target.js";

/** SQL for the columns that give a row's place. */
export type RowPlace = readonly [file: string, position: string];

export const IN_TABLE: RowPlace = ["file_index", "row_position"];
export const IN_SOURCE: RowPlace = ["0", "source_row"];

/** A SELECT of the `rows` whose place no row of `excluded` has. */
export async function excluding(
  target: Target,
  rows: string,
  excluded: string,
  place: RowPlace,
): Promise<string> {
  return (await exclusionOf(target, excluded, place))(rows);
}

/** As `excluding`, for several SELECTs of rows. */
export async function exclusionOf(
  target: Target,
  excluded: string,
  place: RowPlace,
): Promise<(rows: string) => string> {
  const [, position] = place;
  const masks = await target.createTable(
    "excluded",
    `AS ${masksOf(`SELECT * FROM (${excluded}) WHERE ${position} IS NOT NULL`, ...place)}`,
  );
  return (rows) =>
    `SELECT candidate.* FROM (${rows}) AS candidate ${maskJoin(masks, ...place)} WHERE NOT (${isMasked(masks, position)})`;
}
