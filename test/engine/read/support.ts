import { mkdirSync, renameSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { onTestFinished } from "vitest";
import { encodePath } from "../../../src/delta/files/paths.js";
import { serializeSchema } from "../../../src/delta/schema-json.js";
import { loadSnapshot } from "../../../src/delta/snapshot.js";
import { openDuckDbEngine } from "../../../src/engine/duckdb/duckdb-engine.js";
import { Session } from "../../../src/engine/duckdb/session.js";
import { parseDataType } from "../../../src/sql/data-type.js";
import { duckString } from "../../../src/sql/duckdb-text.js";
import { LocalStore } from "../../../src/storage/local-store.js";
import { temporaryFolder, writeFiles } from "../../support/folders.js";

export const store = new LocalStore();
const duckdb = await DuckDBInstance.create(":memory:");

export async function openEngine(options = {}) {
  const engine = await openDuckDbEngine({ store, parameters: {}, ...options });
  onTestFinished(() => engine.close());
  return engine;
}

export async function openSession(options = {}) {
  const session = await Session.open({ store, parameters: {}, ...options });
  onTestFinished(() => session.close());
  return session;
}

export async function linesOf(relation, options?) {
  const lines = [];
  for await (const batch of relation.jsonLines(options)) lines.push(...batch);
  return lines;
}

export async function rowsOf(relation, options?) {
  return (await linesOf(relation, options)).map((line) => JSON.parse(line));
}

/** The rows of a source, in an engine of their own. */
export async function readSource(source, engineOptions = {}) {
  return rowsOf(await (await openEngine(engineOptions)).open(source));
}

export function schemaOf(columns: string) {
  return parseDataType(`struct<${columns}>`).type;
}

export function metadataOf(schema, { partitionBy = [], properties = {} } = {}) {
  return {
    id: "5d1f6c1e-6f0b-4a53-9f57-0c2f4d1b7a10",
    format: { provider: "parquet", options: {} },
    schemaString: serializeSchema(typeof schema === "string" ? schemaOf(schema) : schema),
    partitionColumns: partitionBy,
    configuration: properties,
  };
}

/** A table whose log and files the test spells out, as another writer might have left them. */
export class TestTable {
  version = -1;
  #files = 0;

  constructor(schema, options = {}) {
    this.location = join(temporaryFolder(), options.folder ?? "table");
    const readerFeatures = [
      "deletionVectors",
      "columnMapping",
      "timestampNtz",
      "typeWidening",
      "variantType",
    ];
    const writerFeatures = [...readerFeatures, "changeDataFeed"];
    this.commit(
      { protocol: { minReaderVersion: 3, minWriterVersion: 7, readerFeatures, writerFeatures } },
      { metaData: metadataOf(schema, options) },
    );
  }

  /** Writes the rows of a DuckDB query as a file, and returns its add action's fields. */
  async file(select: string, { name = `part-${++this.#files}.parquet`, copyOptions = "", ...add } = {}) {
    const path = join(this.location, name);
    const draft = join(this.location, "draft");
    const connection = await duckdb.connect();
    await connection.run(`COPY (${select}) TO ${duckString(draft)} (FORMAT parquet ${copyOptions})`);
    connection.closeSync();
    mkdirSync(dirname(path), { recursive: true });
    renameSync(draft, path);
    const { size } = statSync(path);
    return {
      path: encodePath(name),
      partitionValues: {},
      size,
      modificationTime: 0,
      dataChange: true,
      ...add,
    };
  }

  commit(...actions) {
    const name = `_delta_log/${String(++this.version).padStart(20, "0")}.json`;
    writeFiles(this.location, { [name]: actions.map((action) => `${JSON.stringify(action)}\n`).join("") });
  }

  async append(select: string, options = {}) {
    const add = await this.file(select, options);
    this.commit({ add });
    return add;
  }

  snapshot() {
    return loadSnapshot(store, this.location);
  }

  async source(shape = {}) {
    return { input: { kind: "table", table: await this.snapshot() }, ...shape };
  }

  async read(shape = {}) {
    return readSource(await this.source(shape));
  }
}
