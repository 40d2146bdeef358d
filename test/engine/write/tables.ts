// Small tables to write to, and operations in few words.
import { randomUUID } from "node:crypto";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { assignColumnMapping } from "../../../src/delta/column-mapping.js";
import { protocolWith, requiredFeatures } from "../../../src/delta/features.js";
import { readCommit } from "../../../src/delta/history.js";
import { parseJson } from "../../../src/delta/json.js";
import { serializeSchema } from "../../../src/delta/schema-json.js";
import { findSnapshot } from "../../../src/delta/snapshot.js";
import { projectState } from "../../../src/delta/table-state.js";
import { openDuckDbEngine } from "../../../src/engine/duckdb/duckdb-engine.js";
import { parseDataType } from "../../../src/sql/data-type.js";
import { runParameters } from "../../../src/sql/parameters.js";
import { openStore } from "../../../src/storage/open-store.js";
import { temporaryFolder } from "../../support/folders.js";

export const FEED = { "delta.enableChangeDataFeed": "true" };
export const VECTORS = { "delta.enableDeletionVectors": "true" };
export const MAPPING = { "delta.columnMapping.mode": "name" };
export const TRACKING = { "delta.enableRowTracking": "true" };

export function schemaOf(columns: string) {
  return parseDataType(`struct<${columns}>`).type;
}

/** `rules` adds metadata to columns, by name. */
export function define(columns, { partitionBy = [], properties = {}, rules = {}, domains = [] } = {}) {
  const parsed = typeof columns === "string" ? schemaOf(columns) : columns;
  const fields = parsed.fields.map((field) => ({
    ...field,
    metadata: { ...field.metadata, ...rules[field.name] },
  }));
  const schema = { kind: "struct", fields };
  const metadata = {
    id: randomUUID(),
    format: { provider: "parquet", options: {} },
    schemaString: serializeSchema(schema),
    partitionColumns: partitionBy,
    configuration: properties,
    createdTime: 0,
  };
  const definition = assignColumnMapping({
    schema,
    metadata,
    domains: new Map(domains.map((d) => [d.domain, d])),
  });
  return { ...definition, protocol: protocolWith(undefined, requiredFeatures(definition)) };
}

export async function openEngine(options = {}) {
  const engine = await openDuckDbEngine({
    store: openStore(),
    parameters: runParameters(Date.UTC(2026, 0, 2)),
    ...options,
  });
  onTestFinished(() => engine.close());
  return engine;
}

/** A table that its first operation creates. */
export async function newTable(columns, options = {}) {
  const { store = openStore(), location = join(temporaryFolder(), "table") } = options;
  return new TestTable(
    options.engine ?? (await openEngine({ store })),
    store,
    location,
    define(columns, options),
  );
}

export const append = (source, rest = {}) => ({
  kind: "write",
  source,
  replace: { kind: "nothing" },
  ...rest,
});
export const overwrite = (source, replace = { kind: "everything" }) => append(source, { replace });
export const remove = (where?) => ({ kind: "delete", where });
export const update = (set, where?) => ({ kind: "update", set, where });

export const merge = (source, rest) => ({
  kind: "merge",
  source,
  sourceAlias: "s",
  targetAlias: "t",
  on: { keys: ["id"] },
  whenMatched: [],
  whenNotMatched: [],
  whenNotMatchedBySource: [],
  ...rest,
});

export const upsert = (source, rest = {}) =>
  merge(source, {
    whenMatched: [{ action: "update", set: "all" }],
    whenNotMatched: [{ action: "insert", set: "all" }],
    uniqueKeys: true,
    skipUnchanged: true,
    ...rest,
  });

export class TestTable {
  constructor(
    readonly engine,
    readonly store,
    readonly location: string,
    readonly definition?,
  ) {}

  snapshot() {
    return findSnapshot(this.store, this.location);
  }

  /** A source is DuckDB SQL, or inline rows that take the table's types. `definition` alters the table too. */
  async prepare({ source, definition, ...operation }, options = {}) {
    const snapshot = await this.snapshot();
    const target = projectState(this.location, definition ?? snapshot ?? this.definition, snapshot);
    const input =
      typeof source === "string" ? { kind: "sql", sql: source, inputs: {} } : { kind: "rows", rows: source };
    const opened = source && {
      source: await this.engine.open({
        input,
        types: typeof source === "string" ? undefined : target.schema,
      }),
    };
    const rules = { extraColumns: "error", missingColumns: "fill" };
    const prepared = await this.engine.prepare({ ...rules, ...operation, ...opened, target }, options);
    return { ...prepared, commit: (request = {}) => prepared.commit({ snapshot, ...request }) };
  }

  async run(operation, options = { willCommit: true }) {
    const prepared = await this.prepare(operation, options);
    try {
      return await prepared.commit();
    } finally {
      await prepared.close();
    }
  }

  /** The error of an operation that `prepare` must refuse, whether or not a commit is expected. */
  async refusal(operation) {
    const outcome = (willCommit) =>
      this.prepare(operation, { willCommit }).then(
        () => Promise.reject(new Error("The operation was accepted.")),
        (error) => `${error.code}: ${error.message}`,
      );
    const [planned, applied] = [await outcome(false), await outcome(true)];
    if (planned !== applied) throw new Error(`Plan and apply disagree: ${planned} / ${applied}`);
    return planned;
  }

  async rows() {
    return this.#read({ kind: "table", table: await this.snapshot() });
  }

  /** The change feed of the newest commit. */
  async changes() {
    const table = await this.snapshot();
    const rows = await this.#read({ kind: "changes", table, fromVersion: table.version });
    return rows.map(({ _commit_version, _commit_timestamp, ...row }) => row);
  }

  async files() {
    return (await this.snapshot()).files();
  }

  /** The actions of one kind in the newest commit. */
  async logged(kind: string) {
    const actions = await readCommit(this.store, this.location, (await this.snapshot()).version);
    return actions.flatMap((action) => action[kind] ?? []);
  }

  filesOnDisk() {
    return readdirSync(this.location, { recursive: true })
      .filter((path) => /^(?!_delta_log).*\.(parquet|bin)$/.test(path))
      .sort();
  }

  async #read(input) {
    const relation = await this.engine.open({ input });
    const lines = [];
    for await (const batch of relation.jsonLines()) lines.push(...batch);
    await relation.close();
    return lines.sort(new Intl.Collator("en", { numeric: true }).compare).map(parseJson);
  }
}
