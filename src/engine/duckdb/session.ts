import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type DuckDBConnection, DuckDBInstance, type JS } from "@duckdb/node-api";
import type { StructType } from "../../delta/types.js";
import type { EngineOptions } from "../engine.js";

/** Rows inside a session. Its columns have the names of `schema`, and the `duckType` of its types. */
export interface SqlRelation {
  /** A SELECT statement. It gives the same rows every time it runs. */
  readonly sql: string;
  readonly schema: StructType;
  /** Frees the tables and scratch files behind it. */
  close(): Promise<void>;
}

export type Row = Record<string, JS>;

/** One embedded DuckDB, in UTC, with a scratch folder of its own. */
export class Session {
  #names = 0;

  private constructor(
    readonly options: EngineOptions,
    private readonly scratchFolder: string,
    private readonly instance: DuckDBInstance,
    private readonly connection: DuckDBConnection,
  ) {}

  static async open(options: EngineOptions): Promise<Session> {
    const scratchFolder = await mkdtemp(join(tmpdir(), "deltaform-"));
    const instance = await DuckDBInstance.create(":memory:", {
      autoinstall_known_extensions: "false",
      autoload_known_extensions: "false",
      temp_directory: join(scratchFolder, "spill"),
      ...(options.memoryLimit && { memory_limit: `${options.memoryLimit}B` }),
    });
    const connection = await instance.connect();
    await connection.run("SET GLOBAL TimeZone = 'UTC'");
    return new Session(options, scratchFolder, instance, connection);
  }

  async run(sql: string): Promise<void> {
    await this.connection.run(sql);
  }

  /** For small results only: counts, statistics, samples. */
  async all(sql: string): Promise<Row[]> {
    return (await this.connection.runAndReadAll(sql)).getRowObjectsJS();
  }

  /** A table or file name that is unused in this session, and needs no quoting. */
  uniqueName(prefix: string): string {
    return `${prefix}_${++this.#names}`;
  }

  /** An unused local path, which `close` removes at the latest. */
  scratchPath(prefix: string): string {
    return join(this.scratchFolder, this.uniqueName(prefix));
  }

  async close(): Promise<void> {
    this.connection.closeSync();
    this.instance.closeSync();
    await rm(this.scratchFolder, { recursive: true, force: true });
  }
}
