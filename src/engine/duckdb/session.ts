import { rm } from "node:fs/promises";
import { availableParallelism, totalmem } from "node:os";
import { join } from "node:path";
import {
  type DuckDBAppender,
  type DuckDBConnection,
  type DuckDBDataChunk,
  DuckDBInstance,
  type DuckDBScalarFunction,
  type DuckDBType,
  type DuckDBValue,
  type JS,
} from "@duckdb/node-api";
import { DeltaformError } from "../../core/errors.js";
import type { StructType } from "../../delta/types.js";
import { createScratchFolder, defaultScratchLimit } from "../../storage/scratch.js";
import type { EngineOptions } from "../engine.js";
import { inFile, interruption, namesNoDamagedFile, translateError } from "./duckdb-errors.js";
import { parquetList } from "./read/parquet-list.js";
import { ScratchSpace, spillFolder } from "./scratch-space.js";
import { Tuning } from "./tuning.js";

/** Rows inside a session. Its columns have the names of `schema`, and the `duckType` of its types. */
export interface SqlRelation {
  /** A SELECT statement. It gives the same rows every time it runs. */
  readonly sql: string;
  readonly schema: StructType;
  /** As `Relation.isUnchecked`. */
  readonly isUnchecked?: boolean;
  /** Frees the tables and scratch files behind it. */
  close(): Promise<void>;
}

export type Row = Record<string, JS>;

/** The values of a statement's `$name` markers. */
export type BoundValues = Record<string, DuckDBValue>;

export interface DuckDbColumn {
  readonly name: string;
  readonly type: DuckDBType;
}

/** DuckDB overshoots its limit, and Node needs room too, so its own default of 80% gets containers killed. */
const DEFAULT_MEMORY_SHARE = 0.5;
/** DuckDB does not count all that it allocates. */
const COUNTED_SHARE = 0.9;
/** Left to itself, a join that spills takes so much that the table it fills has no room. */
const OPERATOR_SHARE = 0.45;
const INTERRUPT_INTERVAL_MS = 20;
/** DuckDB ignores an interrupt while it parses, binds or optimises. After this many, the statement is left to itself. */
const MOST_INTERRUPTS = 50;

/**
 * One embedded DuckDB, in UTC, with a scratch folder of its own. Every failure is a DeltaformError, with
 * DuckDB's error as its cause. Streams have their own connections, so they cannot see TEMP objects.
 */
export class Session {
  /** What to call a scratch file in messages: the location that it is a copy of. */
  readonly origins: Map<string, string> = new Map();
  /** The local files outside the scratch folder that relations have been opened on. */
  readonly inputPaths: Set<string> = new Set();
  readonly tuning: Tuning;
  readonly #streams = new Set<DuckDBConnection>();
  readonly #running = new Set<Promise<unknown>>();
  /** Statements that went on after they were interrupted. Closing their connection would block until they end. */
  readonly #abandoned = new Set<Promise<unknown>>();
  #lowMemoryWork = 0;
  #queue: Promise<unknown> = Promise.resolve();
  #names = 0;
  #roomToSpill: number | undefined;
  #closing: Promise<void> | undefined;

  private constructor(
    readonly options: EngineOptions,
    readonly scratchFolder: string,
    readonly scratch: ScratchSpace,
    /** Bytes. */
    readonly memoryLimit: number,
    private readonly instance: DuckDBInstance,
    private readonly connection: DuckDBConnection,
  ) {
    this.tuning = new Tuning(connection);
  }

  /** Sessions that are given one `shared` space are held to its limit together. */
  static async open(options: EngineOptions, shared?: ScratchSpace): Promise<Session> {
    const scratchFolder = await createScratchFolder();
    try {
      const scratch =
        shared ??
        new ScratchSpace(options.scratchLimit ?? (await defaultScratchLimit(scratchFolder)), options.store);
      const memory = Math.floor(options.memoryLimit ?? defaultMemoryLimit());
      const instance = await DuckDBInstance.create(":memory:", {
        autoinstall_known_extensions: "false",
        autoload_known_extensions: "false",
        // Local copies of remote files gain column chunks over time, which a cache would miss.
        enable_external_file_cache: "false",
        temp_directory: spillFolder(scratchFolder),
        // Left to itself, a scan reads ahead into a quarter of the memory, and is no quicker for it.
        read_ahead_depth: String(availableParallelism()),
        memory_limit: `${Math.floor(memory * COUNTED_SHARE)}B`,
      });
      const connection = await instance.connect();
      // Both default to the machine's locale.
      await connection.run("SET GLOBAL TimeZone = 'UTC'; SET GLOBAL Calendar = 'gregorian'");
      await connection.run(`SET operator_memory_limit = '${Math.floor(memory * OPERATOR_SHARE)}B'`);
      scratch.addFolder(scratchFolder);
      return new Session(options, scratchFolder, scratch, memory, instance, connection);
    } catch (error) {
      await rm(scratchFolder, { recursive: true, force: true });
      throw translateError(error, { scratchFolder, origins: new Map() });
    }
  }

  async run(sql: string, values?: BoundValues): Promise<void> {
    await this.#inTurn(sql, () => this.connection.run(sql, values));
  }

  /** For small results only: counts, statistics, samples. */
  async all(sql: string, values?: BoundValues): Promise<Row[]> {
    return this.#inTurn(sql, async () =>
      (await this.connection.runAndReadAll(sql, values)).getRowObjectsJS(),
    );
  }

  /** The names and types of a query's columns, without computing its rows. */
  async columnsOf(sql: string, values?: BoundValues): Promise<DuckDbColumn[]> {
    const result = await this.#inTurn(sql, () =>
      this.connection.run(`SELECT * FROM (${sql}) LIMIT 0`, values),
    );
    return result.columnNames().map((name, index) => ({ name, type: result.columnType(index) }));
  }

  /**
   * Runs `work` and, if it runs out of memory, runs it once more with slower settings that hold fewer rows at a time.
   * A failed attempt must leave nothing behind, as a single statement does.
   */
  withinMemory<Result>(work: () => Promise<Result>): Promise<Result> {
    return orIfOutOfMemory(work, async () => {
      this.#lowMemoryWork++;
      try {
        return await work();
      } finally {
        this.#lowMemoryWork--;
      }
    });
  }

  /** Adds to a table the rows that `fill` appends. */
  async append(table: string, fill: (appender: DuckDBAppender) => void): Promise<void> {
    await this.#inTurn("", async () => {
      const appender = await this.connection.createAppender(table);
      try {
        fill(appender);
      } finally {
        appender.closeSync();
      }
    });
  }

  /** Lets statements call a JavaScript function. */
  async defineFunction(definition: DuckDBScalarFunction): Promise<void> {
    await this.#inTurn("", async () => this.connection.registerScalarFunction(definition));
  }

  /** A result of any size, computed as it is consumed. Other statements may run in the meantime. */
  async *stream(sql: string): AsyncIterable<DuckDBDataChunk> {
    await this.#inTurn(sql, async () => {});
    const connection = await this.instance.connect();
    this.#streams.add(connection);
    try {
      const result = await this.#attempt(connection, async () => {
        await this.#limitSpill(connection);
        return connection.stream(sql);
      });
      try {
        for (;;) {
          const chunk = await this.#attempt(connection, () => result.fetchChunk());
          if (!chunk?.rowCount) break;
          yield chunk;
        }
      } finally {
        this.#whenIdle(() => result.closeSync());
      }
    } finally {
      if (this.#streams.delete(connection)) this.#whenIdle(() => connection.closeSync());
    }
  }

  /** For clean-up: does nothing once the session is stopping, as closing it frees everything. */
  async dropTable(name: string): Promise<void> {
    if (!this.#stopped) await this.run(`DROP TABLE IF EXISTS ${name}`);
  }

  /** A table or file name that is unused in this session, and needs no quoting. */
  uniqueName(prefix: string): string {
    return `${prefix}__${++this.#names}`;
  }

  /** An unused local path, which `close` removes at the latest. */
  scratchPath(prefix: string): string {
    return join(this.scratchFolder, this.uniqueName(prefix));
  }

  throwIfStopped(): void {
    if (this.#stopped) throw interruption(this.options.signal);
  }

  /** Interrupts whatever still runs. */
  close(): Promise<void> {
    this.#closing ??= this.#shutDown();
    return this.#closing;
  }

  get #stopped(): boolean {
    return this.#closing !== undefined || this.options.signal?.aborted === true;
  }

  async #shutDown(): Promise<void> {
    await Promise.allSettled(this.#running);
    const connections = [...this.#streams, this.connection];
    this.#streams.clear();
    this.#whenIdle(() => {
      for (const connection of connections) connection.closeSync();
      this.instance.closeSync();
    });
    await rm(this.scratchFolder, { recursive: true, force: true });
    this.scratch.releaseFolder(this.scratchFolder);
  }

  #whenIdle(close: () => void): void {
    if (this.#abandoned.size === 0) close();
    else void Promise.allSettled(this.#abandoned).then(close);
  }

  /** DuckDB may spill into whatever room the files leave. */
  async #limitSpill(connection: DuckDBConnection): Promise<void> {
    const room = Math.floor(this.scratch.roomToSpill(this.scratchFolder));
    if (room === this.#roomToSpill) return;
    try {
      await connection.run(`SET max_temp_directory_size = '${room}B'`);
      this.#roomToSpill = room;
    } catch {
      // A session whose settings are locked, or that has spilled more already, keeps its last allowance.
    }
  }

  /** DuckDB does not say which file held a page that it could not decode, so each is read until one fails. */
  async #findDamagedFile(): Promise<string | undefined> {
    const connection = await this.instance.connect();
    try {
      for (const path of [...this.inputPaths].filter((path) => path.endsWith(".parquet"))) {
        this.throwIfStopped();
        const sql = `SELECT max(hash(COLUMNS(*))) FROM read_parquet(${parquetList([path])})`;
        if (
          await connection.run(sql).then(
            () => false,
            () => true,
          )
        )
          return path;
      }
      return undefined;
    } finally {
      connection.closeSync();
    }
  }

  /** A connection runs one statement at a time. */
  #inTurn<Result>(sql: string, work: () => Promise<Result>): Promise<Result> {
    const result = this.#queue.then(() =>
      this.#attempt(this.connection, async () => {
        await this.#limitSpill(this.connection);
        await this.tuning.adjust(sql, this.#lowMemoryWork > 0);
        return work();
      }),
    );
    this.#queue = result.catch(() => undefined);
    return result;
  }

  async #attempt<Result>(connection: DuckDBConnection, work: () => Promise<Result>): Promise<Result> {
    this.throwIfStopped();
    const running = this.#untilStopped(connection, work());
    this.#running.add(running);
    try {
      const result = await running;
      this.throwIfStopped();
      return result;
    } catch (error) {
      this.throwIfStopped();
      const failure = translateError(error, this);
      throw namesNoDamagedFile(failure) ? inFile(failure, await this.#findDamagedFile()) : failure;
    } finally {
      this.#running.delete(running);
    }
  }

  /** Settles as the statement does, or soon after the session has been stopped. */
  #untilStopped<Result>(connection: DuckDBConnection, statement: Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      let interrupts = 0;
      // Repeated, because DuckDB forgets an interrupt that comes before the statement has started.
      const watch = setInterval(() => {
        if (!this.#stopped) return;
        connection.interrupt();
        if (++interrupts !== MOST_INTERRUPTS) return;
        this.#abandoned.add(statement);
        reject(interruption(this.options.signal));
      }, INTERRUPT_INTERVAL_MS);
      statement.finally(() => clearInterval(watch)).then(resolve, reject);
    });
  }
}

export async function orIfOutOfMemory<Result>(
  work: () => Promise<Result>,
  fallback: () => Promise<Result>,
): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof DeltaformError && error.code === "out-of-memory")) throw error;
    return fallback();
  }
}

function defaultMemoryLimit(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity) * DEFAULT_MEMORY_SHARE;
}
