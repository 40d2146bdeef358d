// A user's query runs in a DuckDB of its own, which holds only its inputs and can open no other file.
// Its result leaves as a Parquet file, so it is computed once, whatever random() or now() it calls.

import { rename, rm, stat } from "node:fs/promises";
import { groupedBy } from "../../../../core/collections.js";
import type { ErrorCode } from "../../../../core/error-codes.js";
import { DeltaformError, messageOf } from "../../../../core/errors.js";
import { type Field, nullableField } from "../../../../delta/types.js";
import { fieldSql } from "../../../../sql/duckdb/nested.js";
import { bind } from "../../../../sql/duckdb/sharing.js";
import { duckName, duckString, duckType } from "../../../../sql/duckdb-text.js";
import { raiseSql } from "../../../../sql/runtime-error.js";
import { STRING } from "../../../../sql/typing/sql-type.js";
import { isLocal } from "../../../../storage/location.js";
import { readerContextOf } from "../../../reader-context.js";
import type { ColumnUse, ReaderContext, Source, SqlInput } from "../../../source.js";
import { castToDelta, deltaTypeOf } from "../../duckdb-types.js";
import { type DuckDbColumn, Session, type SqlRelation } from "../../session.js";
import { mapVariants, parquetVariant } from "../../variants.js";
import { project } from "../columns.js";
import { parquetList } from "../parquet-list.js";
import { openWhole, type RowSource } from "../row-source.js";
import { checkQuery, type InputReference } from "./check-query.js";
import type { ColumnTest } from "./named-columns.js";
import { type BoundQuery, bindQuery } from "./query-text.js";
import { useRunClock } from "./run-clock.js";

type OpenSource = (session: Session, source: Source) => Promise<RowSource>;

export async function runQuery(
  session: Session,
  input: SqlInput,
  openSource: OpenSource,
  { uses, isThorough, onWarning }: ReaderContext,
): Promise<SqlRelation> {
  const { at, columnsOnly } = input;
  const query = bindQuery(input.sql, session.options.parameters, at);
  const { references, columns: read } = await checkQuery(
    session,
    query.sql,
    Object.keys(input.inputs),
    at,
  ).catch(inQuery(at));
  const sandbox = await Session.open(session.options, session.scratch);
  try {
    for (const [name, source] of Object.entries(input.inputs)) {
      const paths = references.filter(({ input }) => input === name).map(({ path }) => path);
      if (paths.length === 0) continue;
      const isRemoteTable = "table" in source.input && !isLocal(source.input.table.location);
      const opened = await openSource(sandbox, {
        ...source,
        ...(source.input.kind === "sql" && columnsOnly && { input: { ...source.input, columnsOnly } }),
        ...readerContextOf(source, read),
        isThorough,
        onWarning,
      });
      const rows = await inputRows(opened, isRemoteTable ? read.mayRead : () => true);
      await defineInput(sandbox, paths, rows);
    }
    await useRunClock(sandbox);
    await lockDown(sandbox);
    const written = sandbox.scratchPath("result");
    const fields = await writeResult(
      sandbox,
      { ...query, sql: qualify(query.sql, references) },
      written,
      columnsOnly,
      uses,
    ).catch(inQuery(at));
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

const MISTAKES_IN_QUERY: readonly ErrorCode[] = ["query-failed", "query-not-allowed", "duplicate-column"];

/** Points an error at the query. What is wrapped around a query adds no line, so DuckDB's line is the query's own. */
function inQuery(at: SqlInput["at"]): (error: unknown) => never {
  return (error) => {
    if (
      !at ||
      !(error instanceof DeltaformError) ||
      error.position ||
      !MISTAKES_IN_QUERY.includes(error.code)
    )
      throw error;
    const { code, message, fix, cause } = error;
    const line = /\nLINE (\d+):/.exec(messageOf(cause))?.[1];
    throw new DeltaformError(code, message, {
      fix,
      cause,
      position: at(line === undefined ? undefined : Number(line)),
    });
  };
}

/** Dotted names are nested below this schema, since DuckDB keeps `main`, `temp` and `system` for itself. */
const INPUT_SCHEMA = "memory.__deltaform_inputs";

/** A column that is not fetched keeps its name and type, for DuckDB's suggestions, and fails if it is read. */
async function inputRows(source: RowSource, mayRead: ColumnTest): Promise<string> {
  const { fields } = source.schema;
  const rows = await openWhole(source, { columns: fields.map(({ name }) => name).filter(mayRead) });
  const unfetched = ({ name, type }: Field): string =>
    `CAST(${raiseSql("query-failed", `The query reads column ${name} without naming it.`, "Name the column in the query.")} AS ${duckType(type)})`;
  return project(
    rows,
    fields.map((field) => (mayRead(field.name) ? { field } : { field, sql: unfetched(field) })),
  ).sql;
}

async function defineInput(
  sandbox: Session,
  paths: readonly (readonly string[])[],
  sql: string,
): Promise<void> {
  for (const path of paths) {
    const own = path.map(duckName);
    const parts = own.length > 1 ? [INPUT_SCHEMA, ...own] : own;
    for (let depth = 1; depth < parts.length; depth++) {
      await sandbox.run(`CREATE SCHEMA IF NOT EXISTS ${parts.slice(0, depth).join(".")}`);
    }
    await sandbox.run(`CREATE VIEW IF NOT EXISTS ${parts.join(".")} AS ${sql}`);
  }
}

function qualify(sql: string, references: readonly InputReference[]): string {
  const bytes = Buffer.from(sql);
  const dotted = references.filter(({ path }) => path.length > 1);
  const offsets = [...new Set(dotted.map(({ offset }) => offset))].sort((left, right) => left - right);
  return [0, ...offsets]
    .map((start, index) => bytes.toString("utf8", start, offsets[index]))
    .join(` ${INPUT_SCHEMA}.`);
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

/** As a subquery, DuckDB would quietly rename the second of two. */
async function assertDistinctNames(sandbox: Session, { sql, values }: BoundQuery): Promise<void> {
  const described = await sandbox.all(`DESCRIBE (${sql})`, values);
  const names = described.map((row) => String(row.column_name));
  const repeated = [...groupedBy(names, (name) => name.toLowerCase()).values()].find(
    (same) => same.length > 1,
  )?.[1];
  if (repeated === undefined) return;
  throw new DeltaformError("duplicate-column", `The query gives two columns named ${repeated}.`, {
    fix: "Rename one with AS, or leave it out.",
  });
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
