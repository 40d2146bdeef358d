import { resolve } from "node:path";
import { DeltaformError } from "../../../../core/errors.js";
import type { Field, StructType } from "../../../../delta/types.js";
import { duckName, duckString } from "../../../../sql/duckdb-text.js";
import type { Relation, SelectOptions } from "../../../engine.js";
import type { Session, SqlRelation } from "../../session.js";
import { type ComputedColumn, INPUT_ALIAS, project, selectFields } from "../columns.js";
import { openWhole, type RowSource } from "../row-source.js";
import { jsonRowSql, plainTextSql } from "./json-text.js";

const COPY_OPTIONS = { csv: "FORMAT csv, HEADER true", parquet: "FORMAT parquet" } as const;

const FORMULA_START = /^[-=+@\t\r]/;

/** Fetches no more than each call needs, until `load` makes it a SqlRelation with all its rows at hand. */
export class DuckDbRelation implements Relation, SqlRelation {
  readonly schema: StructType;
  #loading: Promise<SqlRelation> | undefined;
  #loaded: SqlRelation | undefined;
  #closed = false;

  constructor(
    readonly session: Session,
    private readonly source: RowSource,
  ) {
    this.schema = source.schema;
  }

  get sql(): string {
    if (!this.#loaded) throw new Error("The relation's rows are not loaded.");
    return this.#loaded.sql;
  }

  async load(): Promise<void> {
    this.#loading ??= openWhole(this.source);
    this.#loaded = await this.#loading;
  }

  async count(): Promise<number> {
    const known = await this.source.knownCount();
    if (known !== undefined) return known;
    let count = 0;
    for (const open of await this.source.parts({ columns: [], split: true })) {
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
    let limit = checkedLimit(options);
    for (const open of await this.source.parts({
      columns: fields.map(({ name }) => name),
      split: true,
      limit,
    })) {
      if (limit === 0) return;
      const rows = await open();
      try {
        const sql = `SELECT ${jsonRowSql(fields)} FROM (${rows.sql})${limitClause(limit)}`;
        for await (const chunk of this.session.stream(sql)) {
          if (limit !== undefined) limit -= chunk.rowCount;
          yield chunk.getColumnValues(0) as string[];
        }
      } finally {
        await rows.close();
      }
    }
  }

  async export(format: "csv" | "parquet", path: string, options: SelectOptions = {}): Promise<void> {
    const fields = selectFields(this.schema, options.columns);
    const limit = checkedLimit(options);
    const rows = await openWhole(this.source, { columns: fields.map(({ name }) => name), limit });
    try {
      const { sql } = project(
        rows,
        fields.map((field) => (format === "csv" ? csvColumn(field, options) : { field })),
      );
      await this.session.run(
        `COPY (${sql}${limitClause(limit)}) TO ${duckString(resolve(path))} (${COPY_OPTIONS[format]})`,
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
  if (!(relation instanceof DuckDbRelation) || relation.session !== session) {
    throw new Error("The relation was opened by another engine.");
  }
  await relation.load();
  return relation;
}

function csvColumn(field: Field, { escapeFormulas }: SelectOptions): ComputedColumn {
  const text = plainTextSql(`${INPUT_ALIAS}.${duckName(field.name)}`, field.type);
  if (!escapeFormulas) return { field, sql: text };
  const name = field.name.replace(FORMULA_START, "'$&");
  const escaped = `regexp_replace(${text}, ${duckString(FORMULA_START.source)}, ${duckString("'\\0")})`;
  return { field: { ...field, name }, sql: field.type.kind === "string" ? escaped : text };
}

function checkedLimit({ limit }: SelectOptions): number | undefined {
  if (limit === undefined || (Number.isSafeInteger(limit) && limit >= 0)) return limit;
  throw new DeltaformError("invalid-limit", `The limit must be a whole number of rows, not ${limit}.`);
}

function limitClause(limit: number | undefined): string {
  return limit === undefined ? "" : ` LIMIT ${limit}`;
}
