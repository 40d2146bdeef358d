// gRPC to one Spark Connect server. Nothing here knows what a request means.
import { setTimeout as sleep } from "node:timers/promises";
import {
  Client,
  type ClientReadableStream,
  credentials,
  Metadata,
  type ServiceError,
  status,
} from "@grpc/grpc-js";
import { MINUTE, SECOND } from "../../../core/duration.js";
import { decode, type ExecutionResponse, encode } from "./messages.js";
import type { SparkRemote } from "./remote.js";

const SERVICE = "/spark.connect.SparkConnectService";
const MAX_MESSAGE_BYTES = 128 * 1024 * 1024;
/** A server ends each stream after two minutes, so a longer silence is a connection that died unannounced. */
const LONGEST_SILENCE = 3 * MINUTE;
const FIRST_PAUSE = 100;
const LONGEST_PAUSE = 5 * SECOND;
/** A server abandons a statement that has had no client for five minutes. */
const PATIENCE_ONCE_REACHED = 5 * MINUTE;
const PATIENCE_AT_FIRST = 3 * SECOND;

export type UnaryMethod =
  "Config" | "AnalyzePlan" | "FetchErrorDetails" | "Interrupt" | "ReleaseExecute" | "ReleaseSession";

export function isServiceError(error: unknown): error is ServiceError {
  return error instanceof Error && "metadata" in error && "details" in error;
}

/** The connection failed, and not the request. */
export function isDisconnection(error: unknown): boolean {
  if (!isServiceError(error)) return false;
  if (error.code === status.UNAVAILABLE || error.code === status.DEADLINE_EXCEEDED) return true;
  const isCutOff = /^(Call cancelled|Received RST_STREAM|\[INVALID_CURSOR\.DISCONNECTED\])/.test(
    error.details,
  );
  return isCutOff && (error.code === status.CANCELLED || error.code === status.INTERNAL);
}

export class Channel {
  #client: Client;
  #wasReached = false;

  constructor(readonly remote: SparkRemote) {
    this.#client = this.#connect();
  }

  call<Reply>(method: UnaryMethod, request: object, reply: string, limits: CallLimits = {}): Promise<Reply> {
    const { signal, timeout } = limits;
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const call = this.#client.makeUnaryRequest(
        `${SERVICE}/${method}`,
        (message: object) => encode(`${method}Request`, message),
        (bytes) => decode<Reply>(reply, bytes),
        request,
        this.#metadata(),
        { deadline: timeout === undefined ? undefined : Date.now() + timeout },
        (error, value) => {
          signal?.removeEventListener("abort", cancel);
          if (error) return reject(signal?.aborted ? signal.reason : error);
          this.#wasReached = true;
          resolve(value as Reply);
        },
      );
      const cancel = (): void => call.cancel();
      signal?.addEventListener("abort", cancel);
    });
  }

  stream(
    method: "ExecutePlan" | "ReattachExecute",
    request: object,
  ): ClientReadableStream<ExecutionResponse> {
    const stream = this.#client.makeServerStreamRequest(
      `${SERVICE}/${method}`,
      (message: object) => encode(`${method}Request`, message),
      (bytes) => decode<ExecutionResponse>("ExecutionResponse", bytes),
      request,
      this.#metadata(),
      { deadline: Date.now() + LONGEST_SILENCE },
    );
    // Cancelling a stream raises an error on it, after its reader has gone.
    return stream.on("error", () => {});
  }

  /** For one run of disconnections: each call waits and connects afresh, or throws the error when it is time to give up. */
  backoff(signal?: AbortSignal): (error: unknown) => Promise<void> {
    let pause = FIRST_PAUSE;
    let since: number | undefined;
    return async (error) => {
      since ??= Date.now();
      const patience = this.#wasReached ? PATIENCE_ONCE_REACHED : PATIENCE_AT_FIRST;
      if (!isDisconnection(error) || Date.now() - since > patience) throw error;
      await sleep(pause, undefined, { signal }).catch(() => signal?.throwIfAborted());
      pause = Math.min(2 * pause, LONGEST_PAUSE);
      this.#client.close();
      this.#client = this.#connect();
    };
  }

  close(): void {
    this.#client.close();
  }

  #connect(): Client {
    const { address, useTls, isLoopback } = this.remote;
    // The scheme keeps a host that is named `unix` or `dns` from being taken for one.
    return new Client(`dns:${address}`, useTls ? credentials.createSsl() : credentials.createInsecure(), {
      "grpc.max_receive_message_length": MAX_MESSAGE_BYTES,
      "grpc.max_send_message_length": MAX_MESSAGE_BYTES,
      "grpc.use_local_subchannel_pool": 1,
      "grpc.service_config_disable_resolution": 1,
      "grpc.enable_channelz": 0,
      "grpc.enable_retries": 0,
      "grpc.enable_http_proxy": isLoopback ? 0 : 1,
    });
  }

  #metadata(): Metadata {
    const metadata = new Metadata();
    for (const [key, value] of Object.entries(this.remote.headers)) metadata.set(key, value);
    return metadata;
  }
}

export interface CallLimits {
  readonly signal?: AbortSignal;
  /** Milliseconds. */
  readonly timeout?: number;
}
