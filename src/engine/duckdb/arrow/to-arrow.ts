import type { DuckDBDataChunk } from "@duckdb/node-api";
import duckdb from "@duckdb/node-bindings";
import { makeData, RecordBatch, type Schema, Struct } from "apache-arrow";
import { containsType } from "../../../delta/schema-walk.js";
import type { DataType, Field } from "../../../delta/types.js";
import { duckName, duckType } from "../../../sql/duckdb-text.js";
import { plainTextSql } from "../read/output/json-text.js";
import { mapParts } from "../write/nested-sql.js";
import { arrowSchema } from "./arrow-schema.js";
import { Collector } from "./collectors.js";
import { run } from "./layout.js";

const DEFAULT_BATCH_ROWS = 65_536;
/** A batch of wide rows ends early, once it has this many. */
const BATCH_BYTES = 32 * 1024 ** 2;

/** The select list whose chunks `arrowBatches` takes. The casts make certain of the layout that it reads. */
export function arrowColumnsSql(fields: readonly Field[]): string {
  return fields
    .map(({ name, type }) => variantsAsText(`CAST(${duckName(name)} AS ${duckType(type)})`, type))
    .join(", ");
}

function variantsAsText(sql: string, type: DataType): string {
  if (type.kind === "variant") return plainTextSql(sql, type);
  return containsType(type, ({ kind }) => kind === "variant") ? mapParts(sql, type, variantsAsText) : sql;
}

/** Batches of at most `batchSize` rows. Where there are no rows, one empty batch carries the schema. */
export async function* arrowBatches(
  fields: readonly Field[],
  chunks: AsyncIterable<DuckDBDataChunk>,
  batchSize: number = DEFAULT_BATCH_ROWS,
): AsyncIterable<RecordBatch> {
  const schema = arrowSchema(fields);
  let batch = new BatchBuilder(schema);
  let isFirst = true;
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.rowCount; ) {
      const count = Math.min(chunk.rowCount - start, batchSize - batch.rows);
      batch.add(chunk, start, count);
      start += count;
      if (batch.rows < batchSize && batch.byteLength < BATCH_BYTES) continue;
      yield batch.finish();
      [batch, isFirst] = [new BatchBuilder(schema), false];
    }
    // Otherwise its memory would wait for the garbage collector, which cannot see how much that is.
    chunk.reset();
  }
  if (batch.rows > 0 || isFirst) yield batch.finish();
}

class BatchBuilder {
  readonly #columns: Collector[];
  rows: number = 0;

  constructor(private readonly schema: Schema) {
    this.#columns = schema.fields.map(({ type }) => new Collector(type));
  }

  get byteLength(): number {
    return this.#columns.reduce((sum, column) => sum + column.byteLength, 0);
  }

  add({ chunk, rowCount }: DuckDBDataChunk, start: number, count: number): void {
    const picks = run(start, count);
    for (const [index, column] of this.#columns.entries()) {
      column.add(duckdb.data_chunk_get_vector(chunk, index), rowCount, picks);
    }
    this.rows += count;
  }

  finish(): RecordBatch {
    const children = this.#columns.map((column) => column.finish());
    const type = new Struct(this.schema.fields);
    return new RecordBatch(this.schema, makeData({ type, length: this.rows, nullCount: 0, children }));
  }
}
