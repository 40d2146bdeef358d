import pMap from "p-map";
import { DeltaformError } from "../../../../core/errors.js";
import { readBytes } from "../bytes/text-file.js";
import type { Load, Rows } from "../load.js";
import { placeOfRow } from "./csv-file.js";
import type { CsvFile } from "./tidy-copy.js";

const TAIL_BYTES = 4096;
const LAST_LINE_OF_TOTALS = /[\r\n]"?((?:grand )?totals?|sum|summe|gesamt)\b[^\r\n]*[\s,;|]*$/i;

/**
 * A spreadsheet's last row of totals fits its columns, and would double every sum. A row is taken for one
 * only if it says so and also adds up. `rows.from` is a table in the order of the files.
 */
export async function refuseTotalsRow(load: Load, files: readonly CsvFile[], rows: Rows): Promise<void> {
  const numbers = rows.columns.filter(({ type }) =>
    /^(byte|short|integer|long|float|double|decimal)$/.test(type.kind),
  );
  if (numbers.length === 0 || load.options.skipRows !== undefined) return;
  const addsUp = numbers.map(({ sql }) => {
    const last = `arg_max_null(${sql}, rowid)::DOUBLE`;
    return `(${last} <> 0 AND isfinite(${last}) AND abs(sum(${sql}::DOUBLE) - 2 * ${last}) <= abs(${last}) * 1e-6)`;
  });
  const words = await pMap(files, wordForTotals, { concurrency: 16 });
  for (const [index, file] of files.entries()) {
    if (!words[index]) continue;
    const [found] = await load.session.all(
      `SELECT count(*) AS rows FROM ${rows.from} WHERE piece = ${file.text.piece.index}
       HAVING count(*) > 2 AND (${addsUp.join(" OR ")})`,
    );
    if (!found) continue;
    const place = await placeOfRow(load, file, Number(found.rows) - 1, "");
    throw new DeltaformError("totals-row", `The row ${place.words} holds the totals of the rows above it.`, {
      fix: `Remove it, or skip it with source.options.skipFooter: ${(load.options.skipFooter ?? 0) + 1} if every file ends in such a row. To load it as data, set source.options.skipRows to ${file.layout.skipLines}.`,
      position: place.position,
    });
  }
}

export async function mayEndInTotals(files: readonly CsvFile[]): Promise<boolean> {
  return (await pMap(files, wordForTotals, { concurrency: 16 })).some(Boolean);
}

async function wordForTotals({ path }: CsvFile): Promise<string | undefined> {
  return LAST_LINE_OF_TOTALS.exec((await readBytes(path, -TAIL_BYTES, TAIL_BYTES)).toString())?.[1];
}
