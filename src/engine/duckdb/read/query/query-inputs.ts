// Gives a query's inputs their names in the sandbox. A declared view becomes a view of DuckDB's, so that the query's
// filters and choice of columns reach the tables behind it. Each has a schema of its own, where its names come first.
import type { Field } from "../../../../delta/types.js";
import { duckName, duckType } from "../../../../sql/duckdb-text.js";
import { raiseSql } from "../../../../sql/runtime-error.js";
import { isLocal } from "../../../../storage/location.js";
import { readerContextOf } from "../../../reader-context.js";
import type { Source, SqlInput } from "../../../source.js";
import type { Session } from "../../session.js";
import { project } from "../columns.js";
import { openWhole, type RowSource } from "../row-source.js";
import { assertDistinctNames, checkQuery, type InputReference, inQuery } from "./check-query.js";
import type { ColumnTest } from "./named-columns.js";
import { type BoundQuery, bindQuery } from "./query-text.js";

const MAIN_SCHEMA = "memory.main";

export class QueryInputs {
  /** A view's SQL is the user's, so DuckDB must not bind it before the sandbox is locked. */
  readonly #deferred: (() => Promise<void>)[] = [];

  constructor(
    private readonly sandbox: Session,
    private readonly openSource: (source: Source) => Promise<RowSource>,
  ) {}

  /** Checks the query and opens what it reads. It can be run once `defineViews` has been called. */
  async open(input: SqlInput, schema: string = MAIN_SCHEMA): Promise<BoundQuery> {
    const { sandbox } = this;
    const { at } = input;
    const query = bindQuery(input.sql, sandbox.options.parameters, { at, inView: schema !== MAIN_SCHEMA });
    const names = Object.keys(input.inputs);
    const { references, columns: read } = await checkQuery(sandbox, query.sql, names, at).catch(inQuery(at));
    // Dotted names are nested below this, since DuckDB keeps `main`, `temp` and `system` for itself.
    const dotted = `memory.${sandbox.uniqueName("__deltaform_inputs")}`;
    for (const [name, source] of Object.entries(input.inputs)) {
      const paths = references
        .filter((reference) => reference.input === name)
        .map(({ path }) => [path.length > 1 ? dotted : schema, ...path.map(duckName)]);
      if (paths.length === 0) continue;
      const view = plainView(source);
      if (view) await this.#openView(view, paths);
      else {
        const isRemoteTable = "table" in source.input && !isLocal(source.input.table.location);
        const opened = await this.openSource({ ...source, ...readerContextOf(source, read) });
        await this.#define(paths, await inputRows(opened, isRemoteTable ? read.mayRead : () => true));
      }
    }
    return { ...query, sql: qualify(query.sql, references, dotted) };
  }

  async defineViews(): Promise<void> {
    for (const define of this.#deferred) await define();
  }

  async #openView(view: SqlInput, paths: readonly (readonly string[])[]): Promise<void> {
    const { sandbox } = this;
    const schema = `memory.${sandbox.uniqueName("__deltaform_view")}`;
    await sandbox.run(`CREATE SCHEMA ${schema}`);
    const query = await this.open(view, schema);
    const name = `${schema}.__deltaform_query`;
    this.#deferred.push(async () => {
      await sandbox.run(`CREATE VIEW ${name} AS (${query.sql})`).catch(inQuery(view.at));
      await sandbox.run(`SET search_path = '${schema}'`);
      await assertDistinctNames(sandbox, query).catch(inQuery(view.at));
      await sandbox.run("RESET search_path");
      await this.#define(paths, `SELECT * FROM ${name}`);
    });
  }

  async #define(paths: readonly (readonly string[])[], sql: string): Promise<void> {
    for (const parts of paths) {
      for (let depth = 1; parts.length > 2 && depth < parts.length; depth++) {
        await this.sandbox.run(`CREATE SCHEMA IF NOT EXISTS ${parts.slice(0, depth).join(".")}`);
      }
      await this.sandbox.run(`CREATE VIEW IF NOT EXISTS ${parts.join(".")} AS ${sql}`);
    }
  }
}

/** The view that a source reads, unless the source also shapes its rows. */
function plainView({ input, where, derive, metadata }: Source): SqlInput | undefined {
  return input.kind === "sql" && input.isView && !where && !derive && !metadata ? input : undefined;
}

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

function qualify(sql: string, references: readonly InputReference[], schema: string): string {
  const bytes = Buffer.from(sql);
  const dotted = references.filter(({ path }) => path.length > 1);
  const offsets = [...new Set(dotted.map(({ offset }) => offset))].sort((left, right) => left - right);
  return [0, ...offsets]
    .map((start, index) => bytes.toString("utf8", start, offsets[index]))
    .join(` ${schema}.`);
}
