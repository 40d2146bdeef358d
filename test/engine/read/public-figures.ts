import { readFileSync } from "node:fs";
import { parse } from "lossless-json";
import { hasPublicData, publicFile } from "../../support/public-data.js";

const expected = hasPublicData ? JSON.parse(readFileSync(publicFile("tables/expected.json"), "utf8")) : {};
const tables = Object.entries(expected).map(([name, facts]) => ({ name, ...facts }));

export const invalidTables = tables.filter(({ invalid }) => invalid);
/** Geospatial tables are refused by name. */
export const validTables = tables.filter(({ name, invalid }) => !invalid && name !== "table-with-geo");

/** The `rows`, `nulls` and `sums` of expected.json, from lines in the `jsonl` format. */
export async function figuresOf(batches, { columns, sums: summed }) {
  const nulls = Object.fromEntries(columns.map((name) => [name, 0]));
  const sums = Object.fromEntries(Object.keys(summed).map((name) => [name, 0n]));
  let rows = 0;
  for await (const lines of batches) {
    for (const line of lines) {
      const row = /\d{16}/.test(line) ? parse(line, null, (digits) => digits) : JSON.parse(line);
      rows++;
      for (const name of columns) {
        if (row[name] === undefined) throw new Error(`No ${name} in ${line}`);
        if (row[name] === null) nulls[name]++;
        else if (name in sums) sums[name] += BigInt(row[name]);
      }
    }
  }
  return {
    rows,
    nulls,
    sums: Object.fromEntries(Object.entries(sums).map(([name, sum]) => [name, `${sum}`])),
  };
}
