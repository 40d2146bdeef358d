import { randomUUID } from "node:crypto";
import type { RecordBatch } from "apache-arrow";
import { MINUTE } from "../../../core/duration.js";
import { VERSION } from "../../../core/version.js";
import { Channel, isServiceError, type UnaryMethod } from "./channel.js";
import { execute, FAREWELL_TIMEOUT, type SessionIdentity } from "./execution.js";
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

/** What our quoting relies on, whatever the server's defaults are. */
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
  /** Called while a statement runs, and with nothing when it ends. */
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

  /** Ends whatever still runs. It never fails: a server drops a session that nobody uses. */
  async close(): Promise<void> {
    if (this.#identity.serverSession !== undefined) {
      await this.#channel
        .call("ReleaseSession", this.#identity, "Empty", { timeout: FAREWELL_TIMEOUT })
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

  /** Only for requests that may be sent twice. */
  async #call<Reply>(method: UnaryMethod, fields: object): Promise<Reply> {
    const { signal } = this.#options;
    const backoff = this.#channel.backoff(signal);
    const timeout = method === "Config" ? QUICK_CALL_TIMEOUT : undefined;
    for (;;) {
      try {
        const request = { ...this.#identity, ...fields };
        return await this.#channel.call<Reply>(method, request, `${method}Response`, { signal, timeout });
      } catch (error) {
        await backoff(error).catch(async (last) => Promise.reject(await this.#explain(last)));
      }
    }
  }

  async #explain(error: unknown): Promise<unknown> {
    if (!isServiceError(error)) return error;
    const { remote } = this.#channel;
    const unreached = connectionError(error, remote);
    if (unreached) return unreached;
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
