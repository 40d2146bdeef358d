// A user's query runs in a DuckDB of its own, which holds only its inputs and can open no other file.
// Its result leaves as a Parquet file, so it is computed once, whatever random() or now() it calls.

import { rename, rm, stat } from "node:fs/promises";
import { type Field, nullableField } from "../../../../delta/types.js";
import { fieldSql } from "../../../../sql/duckdb/nested.js";
import { bind } from "../../../../sql/duckdb/sharing.js";
import { duckName, duckString, duckType } from "../../../../sql/duckdb-text.js";
import { raiseSql } from "../../../../sql/runtime-error.js";
import { STRING } from "../../../../sql/typing/sql-type.js";
import type { ColumnUse, ReaderContext, Source, SqlInput } from "../../../source.js";
import { castToDelta, deltaTypeOf } from "../../duckdb-types.js";
import { type DuckDbColumn, Session, type SqlRelation } from "../../session.js";
import { mapVariants, parquetVariant } from "../../variants.js";
import { parquetList } from "../parquet-list.js";
import type { RowSource } from "../row-source.js";
import { assertDistinctNames, inQuery } from "./check-query.js";
import { QueryInputs } from "./query-inputs.js";
import type { BoundQuery } from "./query-text.js";
import { useRunClock } from "./run-clock.js";

type OpenSource = (session: Session, source: Source) => Promise<RowSource>;

export async function runQuery(
  session: Session,
  input: SqlInput,
  openSource: OpenSource,
  { uses, isThorough, onWarning }: ReaderContext,
): Promise<SqlRelation> {
  const { at, columnsOnly } = input;
  const sandbox = await Session.open(session.options, session.scratch);
  try {
    const inputs = new QueryInputs(sandbox, (source) =>
      openSource(sandbox, {
        ...source,
        ...(source.input.kind === "sql" && columnsOnly && { input: { ...source.input, columnsOnly } }),
        isThorough,
        onWarning,
      }),
    );
    const query = await inputs.open(input);
    await useRunClock(sandbox);
    await lockDown(sandbox);
    await inputs.defineViews();
    const written = sandbox.scratchPath("result");
    const fields = await writeResult(sandbox, query, written, columnsOnly, uses).catch(inQuery(at));
    const path = session.scratchPath("query_result");
    session.scratch.claim(path, (await stat(written)).size, "The query's result");
    await rename(written, path);
    const columns = fields.map(
      ({ name, type }, index) =>
        `CAST(${mapVariants(column(index), type, fromBytes)} AS ${duckType(type)}) AS ${duckName(name)}`,
    );
    return {
      schema: { kind: "struct", fields },
      sql: `SELECT ${columns.join(", ")} FROM read_parquet(${parquetList([path])}, hive_partitioning = false, can_have_nan = true)`,
      async close(): Promise<void> {
        await rm(path, { force: true });
        session.scratch.release(path);
      },
    };
  } finally {
    await sandbox.close();
  }
}

async function lockDown(sandbox: Session): Promise<void> {
  const list = (paths: readonly string[]): string =>
    `from_json(${duckString(JSON.stringify(paths))}, '["VARCHAR"]')`;
  await sandbox.run(`SET allowed_paths = ${list([...sandbox.inputPaths])}`);
  await sandbox.run(`SET allowed_directories = ${list([sandbox.scratchFolder])}`);
  await sandbox.run("SET enable_external_access = false");
  await sandbox.run("SET lock_configuration = true");
}

async function writeResult(
  sandbox: Session,
  { sql, values }: BoundQuery,
  path: string,
  columnsOnly: boolean = false,
  uses: ColumnUse = () => true,
): Promise<Field[]> {
  const columns = await sandbox.columnsOf(sql, values);
  await assertDistinctNames(sandbox, { sql, values });
  const fields = columns.map(({ name, type }) =>
    nullableField(name, uses([name]) ? deltaTypeOf(type, name) : STRING),
  );
  const aliases = columns.map((_, index) => column(index));
  const casts = columns.map(
    (found, index) =>
      `${uses([found.name]) ? storable(column(index), found) : "NULL::VARCHAR"} AS ${column(index)}`,
  );
  await sandbox.run(
    `COPY (SELECT ${casts.join(", ")} FROM (${sql}) AS result(${aliases.join(", ")})${columnsOnly ? " LIMIT 0" : ""}) TO ${duckString(path)} (FORMAT parquet)`,
    values,
  );
  return fields;
}

function storable(sql: string, { name, type }: DuckDbColumn): string {
  const cast = castToDelta(sql, type, name);
  const deltaType = deltaTypeOf(type, name);
  if (!["date", "timestamp", "timestamp_ntz"].includes(deltaType.kind))
    return mapVariants(cast, deltaType, toBytes);
  const raise = raiseSql("lossy-value", [
    `Column ${name} holds `,
    { sql },
    ", which Delta tables cannot hold.",
  ]);
  return `CASE WHEN isinf(${sql}) THEN ${raise} ELSE ${cast} END`;
}

/** DuckDB's Parquet has no room for a variant inside another value, and loses JSON null, so they travel as bytes. */
function toBytes(variant: string): string {
  const struct = `CAST(${parquetVariant(variant)} AS STRUCT(metadata BLOB, "value" BLOB))`;
  return bind(struct, (parts) => `${fieldSql(parts, "metadata")} || ${fieldSql(parts, "value")}`);
}

function fromBytes(bytes: string): string {
  return `variant_bytes_to_variant(${bytes})`;
}

function column(index: number): string {
  return `column_${index}`;
}
