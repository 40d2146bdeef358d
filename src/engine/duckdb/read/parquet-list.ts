import { duckString } from "../../../sql/duckdb-text.js";

/**
 * The first argument of `read_parquet` and its kin. DuckDB expands `*`, `?` and `[` in a plain path, but
 * takes a struct's as it is; and one JSON literal parses far quicker than a list of thousands.
 */
export function parquetList(paths: readonly string[]): string {
  const json = JSON.stringify(paths.map((filename) => ({ filename })));
  return `from_json(${duckString(json)}, '[{"filename":"VARCHAR"}]')`;
}
