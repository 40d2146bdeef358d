// DuckDB's defaults suit rows that are neither very wide nor very long. These settings suit those that are.
import type { DuckDBConnection } from "@duckdb/node-api";

/** Ours are this long from a few hundred columns on. */
const WIDE_STATEMENT_LENGTH = 50_000;
/** Their time grows with the square of the number of columns. */
const SLOW_ON_WIDE_ROWS: readonly string[] = ["projection_placement", "projection_pullup"];
/** Without these, a join holds its right side in memory, which is where our statements put the narrow one. */
const JOIN_SIDES: readonly string[] = ["join_order", "build_side_probe_side"];

/** The settings of one connection, changed between its statements. */
export class Tuning {
  /** Once met, wide and long rows stay expected: a later `SELECT *` does not show what it reads. */
  #hasWideRows = false;
  #hasLongRows = false;
  #applied: readonly string[] = this.#statements(false);

  constructor(private readonly connection: DuckDBConnection) {}

  expectLongRows(): void {
    this.#hasLongRows = true;
  }

  async adjust(sql: string, isLowMemory: boolean): Promise<void> {
    this.#hasWideRows ||= sql.length > WIDE_STATEMENT_LENGTH;
    const wanted = this.#statements(isLowMemory);
    const changed = wanted.filter((statement) => !this.#applied.includes(statement));
    this.#applied = wanted;
    // A session that runs a user's query has locked its settings, and keeps those that it has.
    for (const statement of changed) await this.connection.run(statement).catch(() => undefined);
  }

  #statements(isLowMemory: boolean): string[] {
    const disabled = [...(this.#hasWideRows ? SLOW_ON_WIDE_ROWS : []), ...(isLowMemory ? JOIN_SIDES : [])];
    return [
      `SET disabled_optimizers = '${disabled.join(",")}'`,
      // Joins and filters would gather small batches of rows into ones of 2,048.
      `SET enable_caching_operators = ${!(this.#hasLongRows || isLowMemory)}`,
      // So would a partitioned write.
      isLowMemory ? "SET partitioned_write_flush_threshold = 1" : "RESET partitioned_write_flush_threshold",
      isLowMemory ? "SET threads = 1" : "RESET threads",
    ];
  }
}
