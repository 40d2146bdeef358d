// The table that holds a staging query's result: its columns by position, then `row_bytes`.
import type { StructType } from "../../delta/types.js";
import { duckName } from "../../sql/duckdb-text.js";
import { Columns } from "../rows/columns.js";
import { DuckDbRelation } from "./read/output/relation.js";
import { fixedSource } from "./read/row-source.js";
import type { Session } from "./session.js";
import { fromOwnName } from "./write/duckdb-sql.js";
import { inSlice, rowBytes, type Slice, selectSliced, slicesOfTable } from "./write/long-rows.js";

/** Of a hash's 64 bits, those that a JavaScript number cannot hold. */
const SPARE_HASH_BITS = 12;

export class StagedTable extends DuckDbRelation {
  readonly hasLongRows: boolean;

  private constructor(
    session: Session,
    schema: StructType,
    private readonly table: string,
    slices: readonly Slice[] | undefined,
  ) {
    const sql = `SELECT ${ownNames(schema)} FROM (${selectSliced(table, slices, "true")})`;
    super(session, fixedSource({ sql, schema, close: () => session.dropTable(table) }));
    this.hasLongRows = slices !== undefined;
  }

  /** Stores the rows of each SELECT in turn. There must be at least one. */
  static async of(session: Session, schema: StructType, selects: readonly string[]): Promise<StagedTable> {
    const table = session.uniqueName("staged");
    const columns = new Columns(schema, "c");
    const renamed = schema.fields.map((_, index) => fromOwnName(columns, index)).join(", ");
    for (const [index, select] of selects.entries()) {
      const sql = `${index === 0 ? `CREATE TABLE ${table} AS` : `INSERT INTO ${table}`}
        SELECT *, ${rowBytes(columns)} FROM (SELECT ${renamed} FROM (${select}))`;
      await session.withinMemory(() => session.run(sql));
    }
    return new StagedTable(session, schema, table, await slicesOfTable(session, table));
  }

  /** Stores a hash of these expressions in each row. Returns a SELECT of it, as `number`, and of `row_bytes`. */
  async hashKeys(keys: readonly string[]): Promise<string> {
    const { session, schema, table } = this;
    const row = session.uniqueName("row");
    await session.run(`ALTER TABLE ${table} ADD COLUMN IF NOT EXISTS key_hash BIGINT`);
    await session.run(
      `UPDATE ${table} SET key_hash = hashed.number FROM (
        SELECT ${row}, hash(${keys.join(", ")}) >> ${SPARE_HASH_BITS} AS number
        FROM (SELECT rowid AS ${row}, ${ownNames(schema)} FROM ${table})
      ) AS hashed WHERE ${table}.rowid = hashed.${row}`,
    );
    return `SELECT key_hash AS number, row_bytes FROM ${table}`;
  }

  withHashesIn(slice: Slice): string {
    return `SELECT ${ownNames(this.schema)} FROM ${this.table} WHERE ${inSlice("key_hash", slice)}`;
  }
}

function ownNames({ fields }: StructType): string {
  return fields.map(({ name }, index) => `c${index} AS ${duckName(name)}`).join(", ");
}
