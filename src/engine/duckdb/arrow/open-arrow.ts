import { DuckDBDataChunk } from "@duckdb/node-api";
import duckdb from "@duckdb/node-bindings";
import type { Data, RecordBatch } from "apache-arrow";
import { DeltaformError } from "../../../core/errors.js";
import { formatType, nullableField, type StructType } from "../../../delta/types.js";
import { duckName } from "../../../sql/duckdb-text.js";
import type { ArrowInput } from "../../source.js";
import type { Session, SqlRelation } from "../session.js";
import { openRows } from "../sources/open-rows.js";
import { carriersOf, type NamedCarrier } from "./carriers.js";
import { run } from "./layout.js";

/** Between two appends, other work gets its turn and an abort is noticed. */
const CHUNKS_PER_APPEND = 64;

/** A stream can be read only once, and a source may be opened twice: first for its schema alone. */
const loaded = new WeakMap<ArrowInput, Promise<SqlRelation | undefined>>();

/** Copies the batches into a table, which spills to disk as needed and lasts as long as the session. */
export async function openArrow(
  session: Session,
  input: ArrowInput,
  types?: StructType,
): Promise<SqlRelation> {
  const loading = loaded.get(input) ?? loadBatches(session, input);
  loaded.set(input, loading);
  return (await loading) ?? openRows(session, { kind: "rows", rows: [] }, types);
}

async function loadBatches(session: Session, { batches }: ArrowInput): Promise<SqlRelation | undefined> {
  const table = session.uniqueName("arrow");
  let first: readonly NamedCarrier[] | undefined;
  for await (const batch of batches) {
    const columns = carriersOf(batch.schema.fields);
    if (first) assertSameColumns(first, columns);
    else
      await session.run(
        `CREATE TABLE ${table} (${columns.map(({ staged }, index) => `c${index} ${staged}`)})`,
      );
    first ??= columns;
    await appendBatch(session, table, batch, columns);
  }
  if (!first) return undefined;
  const list = first.map(
    ({ name, convert }, index) => `${convert?.(`c${index}`) ?? `c${index}`} AS ${duckName(name)}`,
  );
  return {
    sql: `SELECT ${list.join(", ")} FROM ${table}`,
    schema: { kind: "struct", fields: first.map(({ name, type }) => nullableField(name, type)) },
    close: async () => {},
  };
}

async function appendBatch(
  session: Session,
  table: string,
  { data, numRows }: RecordBatch,
  columns: readonly NamedCarrier[],
): Promise<void> {
  const chunkSize = duckdb.vector_size();
  const chunk = DuckDBDataChunk.create(columns.map(({ staged }) => staged));
  for (let start = 0; start < numRows; ) {
    await session.append(table, (appender) => {
      for (let count = 0; count < CHUNKS_PER_APPEND && start < numRows; count++, start += chunkSize) {
        const picks = run(start, Math.min(chunkSize, numRows - start));
        chunk.rowCount = picks.length;
        for (const [index, { fill }] of columns.entries()) {
          fill(duckdb.data_chunk_get_vector(chunk.chunk, index), data.children[index] as Data, picks);
        }
        appender.appendDataChunk(chunk);
        chunk.reset();
      }
    });
  }
}

function assertSameColumns(first: readonly NamedCarrier[], later: readonly NamedCarrier[]): void {
  const describe = (column: NamedCarrier | undefined): string =>
    column ? `${column.name} ${formatType(column.type)}` : "nothing";
  for (let index = 0; index < Math.max(first.length, later.length); index++) {
    const [before, now] = [first[index], later[index]];
    if (describe(before) === describe(now) && String(before?.staged) === String(now?.staged)) continue;
    throw new DeltaformError(
      "invalid-arrow",
      `A batch has ${describe(now)} as column ${index + 1}, where the first batch has ${describe(before)}.`,
      { fix: "Give every batch the same schema." },
    );
  }
}
