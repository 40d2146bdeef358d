import { resolve } from "node:path";
import type { DuckDBDataChunk } from "@duckdb/node-api";
import type { RecordBatch } from "apache-arrow";
import { DeltaformError } from "../../../../core/errors.js";
import type { Field, StructType } from "../../../../delta/types.js";
import { duckName, duckString } from "../../../../sql/duckdb-text.js";
import type { Relation, SelectOptions } from "../../../relation.js";
import type { Session, SqlRelation } from "../../session.js";
import { mapVariants, parquetVariant, withSortedFields } from "../../variants.js";
import { type ComputedColumn, INPUT_ALIAS, project, selectFields } from "../columns.js";
import { openWhole, type Part, type RowSource } from "../row-source.js";
import type { Split } from "../split-files.js";
import { csvHeader, csvRowSql } from "./csv-text.js";
import { jsonRowSql } from "./json-text.js";

/** The most bytes that a streamed read keeps in scratch copies at once, unless one file is larger. */
const PART_BYTES = 2 ** 30;
/** Parts start small, so that the first rows come soon and a limit may spare the rest. */
const FIRST_PART_BYTES = 2 ** 25;

/** Fetches no more than each call needs, until `load` makes it a SqlRelation with all its rows at hand. */
export class DuckDbRelation implements Relation, SqlRelation {
  readonly schema: StructType;
  #loading: Promise<SqlRelation> | undefined;
  #loaded: SqlRelation | undefined;
  #closed = false;

  constructor(
    readonly session: Session,
    private readonly source: RowSource,
    /** The size of the source files behind it, if it was opened on any. */
    readonly fileBytes: number = 0,
  ) {
    this.schema = source.schema;
  }

  get isUnchecked(): boolean {
    return this.source.isUnchecked ?? false;
  }

  get sql(): string {
    if (!this.#loaded) throw new Error("The relation's rows are not loaded.");
    return this.#loaded.sql;
  }

  async load(): Promise<void> {
    this.#loading ??= openWhole(this.source);
    this.#loaded = await this.#loading;
  }

  /** All the rows, in as many parts as the source can be split into. */
  parts(split: Split): Promise<readonly Part[]> {
    return this.source.parts({ columns: this.schema.fields.map(({ name }) => name), split });
  }

  get #streamSplit(): Split {
    return { bytes: Math.min(PART_BYTES, this.session.scratch.batchBytes), firstBytes: FIRST_PART_BYTES };
  }

  async count(): Promise<number> {
    const known = await this.source.knownCount();
    if (known !== undefined) return known;
    let count = 0;
    for (const open of await this.source.parts({ columns: [], split: this.#streamSplit })) {
      const rows = await open();
      try {
        const [result] = await this.session.all(`SELECT count(*) AS count FROM (${rows.sql})`);
        count += Number(result?.count);
      } finally {
        await rows.close();
      }
    }
    return count;
  }

  async *jsonLines(options: SelectOptions = {}): AsyncIterable<readonly string[]> {
    const fields = selectFields(this.schema, options.columns);
    for await (const chunk of this.#chunks(fields, jsonRowSql(fields), checkedLimit(options))) {
      yield chunk.getColumnValues(0) as string[];
    }
  }

  async *csvLines(options: SelectOptions = {}): AsyncIterable<readonly string[]> {
    const fields = selectFields(this.schema, options.columns);
    const { escapeFormulas = false } = options;
    // Held back, so that a read which fails at once prints nothing.
    const header = [csvHeader(fields, escapeFormulas)];
    for await (const chunk of this.#chunks(
      fields,
      csvRowSql(fields, escapeFormulas),
      checkedLimit(options),
    )) {
      yield [...header.splice(0), ...(chunk.getColumnValues(0) as string[])];
    }
    yield header;
  }

  async *arrowBatches(options: SelectOptions = {}, batchSize?: number): AsyncIterable<RecordBatch> {
    const { arrowBatches, arrowColumnsSql } = await import("../../arrow/to-arrow.js");
    const fields = selectFields(this.schema, options.columns);
    yield* arrowBatches(
      fields,
      this.#chunks(fields, arrowColumnsSql(fields), checkedLimit(options)),
      batchSize,
    );
  }

  /** Streams a select list over these fields, one part of the source at a time. */
  async *#chunks(
    fields: readonly Field[],
    list: string,
    most: number | undefined,
  ): AsyncIterable<DuckDBDataChunk> {
    let limit = most;
    const columns = fields.map(({ name }) => name);
    for (const open of await this.source.parts({ columns, split: this.#streamSplit, limit })) {
      if (limit === 0) return;
      const rows = await open();
      try {
        for await (const chunk of this.session.stream(
          `SELECT ${list} FROM (${rows.sql})${limitClause(limit)}`,
        )) {
          if (limit !== undefined) limit -= chunk.rowCount;
          yield chunk;
        }
      } finally {
        await rows.close();
      }
    }
  }

  async writeParquet(path: string, options: SelectOptions = {}): Promise<void> {
    const fields = selectFields(this.schema, options.columns);
    const limit = checkedLimit(options);
    const rows = await openWhole(this.source, { columns: fields.map(({ name }) => name), limit });
    try {
      const { sql } = project(rows, fields.map(parquetColumn));
      await this.session.run(
        `COPY (${sql}${limitClause(limit)}) TO ${duckString(resolve(path))} (FORMAT parquet)`,
      );
    } finally {
      await rows.close();
    }
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    await (await this.#loading?.catch(() => undefined))?.close();
    await this.source.close();
  }
}

/** The rows of one of the session's relations, for use in SQL. They stay valid until that relation is closed. */
export async function loadRelation(session: Session, relation: Relation): Promise<SqlRelation> {
  const own = ownRelation(session, relation);
  await own.load();
  return own;
}

export function ownRelation(session: Session, relation: Relation): DuckDbRelation {
  if (relation instanceof DuckDbRelation && relation.session === session) return relation;
  throw new Error("The relation was opened by another engine.");
}

/** A variant inside another value is left as a plain group of its two binaries, as older Spark wrote it. */
function parquetColumn(field: Field): ComputedColumn {
  const stored = field.type.kind === "variant" ? withSortedFields : parquetVariant;
  return { field, sql: mapVariants(`${INPUT_ALIAS}.${duckName(field.name)}`, field.type, stored) };
}

function checkedLimit({ limit }: SelectOptions): number | undefined {
  if (limit === undefined || (Number.isSafeInteger(limit) && limit >= 0)) return limit;
  throw new DeltaformError("invalid-limit", `The limit must be a whole number of rows, not ${limit}.`);
}

function limitClause(limit: number | undefined): string {
  return limit === undefined ? "" : ` LIMIT ${limit}`;
}
