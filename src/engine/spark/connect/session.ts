// A Spark Connect client, which is all that the Spark engine uses to reach a cluster. `remote.ts` parses the
// connection string, `channel.ts` holds the gRPC connection, `execution.ts` streams one statement's results,
// `messages.ts` declares the protobuf messages, and `spark-error.ts` turns failures into deltaform's errors.
import { randomUUID } from "node:crypto";
import type { RecordBatch } from "apache-arrow";
import { MINUTE } from "../../../core/duration.js";
import { VERSION } from "../../../core/version.js";
import { Channel, isServiceError, type UnaryMethod } from "./channel.js";
import { CLEANUP_TIMEOUT, execute, type SessionIdentity } from "./execution.js";
import type {
  Command,
  ExecutionResponse,
  Failure,
  Options,
  Plan,
  StatementProgress,
  WireRelation,
  WireType,
} from "./messages.js";
import { remoteFromEnvironment, type SparkRemote } from "./remote.js";
import { connectionError, errorInfoOf, statementError } from "./spark-error.js";

const QUICK_CALL_TIMEOUT = MINUTE;

/** deltaform quotes names and text for these settings, so every session sets them over the server's defaults. */
const PARSER_SETTINGS: Options = {
  // Spark would otherwise replace ${env:SECRET} anywhere in a statement, even inside quotes.
  "spark.sql.variable.substitute": "false",
  "spark.sql.parser.escapedStringLiterals": "false",
  "spark.sql.parser.quotedRegexColumnNames": "false",
};

export interface SessionOptions {
  /** By default, SPARK_REMOTE. */
  readonly remote?: SparkRemote;
  readonly settings?: Options;
  /** Interrupts the running statement. */
  readonly signal?: AbortSignal;
  /** Called while a statement runs, and with undefined when it ends. */
  readonly onProgress?: (progress: StatementProgress | undefined) => void;
}

/** Values as Arrow gives them: a `long` is a bigint. */
export type ResultRow = Readonly<Record<string, unknown>>;

interface ConfigResponse {
  readonly pairs: readonly { readonly key: string; readonly value?: string }[];
  readonly serverSession?: string;
}

export function sqlRelation(text: string): WireRelation {
  return { sql: { text } };
}

/** A session on a Spark Connect server. Its views and settings are its own, and end with it. */
export class SparkSession {
  readonly #channel: Channel;
  readonly #options: SessionOptions;
  #identity: SessionIdentity;

  private constructor(remote: SparkRemote, options: SessionOptions) {
    this.#channel = new Channel(remote);
    this.#options = options;
    this.#identity = {
      session: randomUUID(),
      user: { id: remote.userId ?? "deltaform" },
      client: [remote.userAgent, `deltaform/${VERSION}`].filter(Boolean).join(" "),
    };
  }

  static async open(options: SessionOptions = {}): Promise<SparkSession> {
    const session = new SparkSession(options.remote ?? remoteFromEnvironment(), options);
    try {
      await session.configure({ ...PARSER_SETTINGS, ...options.settings });
      return session;
    } catch (error) {
      await session.close();
      throw error;
    }
  }

  async configure(settings: Options): Promise<void> {
    await this.#config({ set: { pairs: Object.entries(settings).map(([key, value]) => ({ key, value })) } });
  }

  async setting(key: string): Promise<string | undefined> {
    return (await this.#config({ get: { keys: [key] } })).pairs[0]?.value;
  }

  /** Runs a query or a command. All its rows are held in memory, so they must be few. */
  async query(sql: string): Promise<ResultRow[]> {
    const rows: ResultRow[] = [];
    for await (const batch of this.batches(sql)) for (const row of batch) rows.push(Object.fromEntries(row));
    return rows;
  }

  async *batches(sql: string): AsyncIterable<RecordBatch> {
    const { tableFromIPC } = await import("apache-arrow");
    for await (const { batch } of this.#execute({ relation: sqlRelation(sql) }))
      if (batch) yield* tableFromIPC(batch.data).batches;
  }

  /** Computes the rows now, and keeps them on the executors for as long as the session lasts. */
  async keep(input: WireRelation): Promise<WireRelation> {
    const command = { checkpoint: { input, local: true, eager: true } } as const;
    let kept: WireRelation | undefined;
    for await (const { checkpoint } of this.#execute({ command })) kept ??= checkpoint;
    if (!kept) throw new Error("Spark named no relation for the rows that it was to keep.");
    return kept;
  }

  async run(command: Command): Promise<void> {
    for await (const _ of this.#execute({ command }));
  }

  /** Analyses a query without running it. */
  async typeOf(relation: WireRelation): Promise<WireType> {
    const request = { schemaOf: { plan: { relation } } };
    return (await this.#call<{ schema: { type: WireType } }>("AnalyzePlan", request)).schema.type;
  }

  /** Releases the session, which stops its statements. A failure is ignored, since the server expires idle sessions. */
  async close(): Promise<void> {
    if (this.#identity.serverSession !== undefined) {
      await this.#channel
        .call("ReleaseSession", this.#identity, "Empty", { timeout: CLEANUP_TIMEOUT })
        .catch(() => {});
    }
    this.#channel.close();
  }

  async *#execute(plan: Plan): AsyncIterable<ExecutionResponse> {
    const { signal, onProgress } = this.#options;
    try {
      for await (const response of execute(this.#channel, this.#identity, plan, signal)) {
        yield response;
        const { progress } = response;
        if (!progress) continue;
        const total = (key: keyof StatementProgress): number =>
          progress.stages.reduce((sum, stage) => sum + (stage[key] ?? 0), 0);
        onProgress?.({ tasks: total("tasks"), tasksDone: total("tasksDone"), bytesRead: total("bytesRead") });
      }
    } catch (error) {
      throw await this.#explain(error);
    } finally {
      onProgress?.(undefined);
    }
  }

  async #config(operation: object): Promise<ConfigResponse> {
    const reply = await this.#call<ConfigResponse>("Config", { operation });
    this.#identity = { ...this.#identity, serverSession: reply.serverSession ?? "" };
    return reply;
  }

  /** Retries after a disconnection, so it is only for idempotent requests. */
  async #call<Reply>(method: UnaryMethod, fields: object): Promise<Reply> {
    const { signal } = this.#options;
    const timeout = method === "Config" ? QUICK_CALL_TIMEOUT : undefined;
    const send = (): Promise<Reply> =>
      this.#channel.call(method, { ...this.#identity, ...fields }, `${method}Response`, { signal, timeout });
    try {
      return await this.#channel.withReconnects(send, signal);
    } catch (error) {
      throw await this.#explain(error);
    }
  }

  async #explain(error: unknown): Promise<unknown> {
    if (!isServiceError(error)) return error;
    const { remote } = this.#channel;
    const connectionFailure = connectionError(error, remote);
    if (connectionFailure) return connectionFailure;
    const { failure, id } = errorInfoOf(error);
    const failures = id === undefined ? [] : await this.#failuresOf(id);
    return statementError(failures.length > 0 ? failures : [failure], remote);
  }

  async #failuresOf(error: string): Promise<readonly Failure[]> {
    const request = { ...this.#identity, error };
    const reply = await this.#channel
      .call<{ failures: Failure[] }>("FetchErrorDetails", request, "FetchErrorDetailsResponse", {
        timeout: QUICK_CALL_TIMEOUT,
      })
      .catch(() => undefined);
    return reply?.failures ?? [];
  }
}
