// The gRPC connection to one Spark Connect server: calls, streams and reconnecting. Requests are opaque here.
import {
  Client,
  type ClientReadableStream,
  credentials,
  Metadata,
  type ServiceError,
  status,
} from "@grpc/grpc-js";
import pRetry from "p-retry";
import { MINUTE, SECOND } from "../../../core/duration.js";
import { decode, type ExecutionResponse, encode } from "./messages.js";
import type { SparkRemote } from "./remote.js";

const SERVICE = "/spark.connect.SparkConnectService";
const MAX_MESSAGE_BYTES = 128 * 1024 * 1024;
/** The server ends each stream after two minutes, so one that stays open longer has lost its connection. */
const STREAM_TIMEOUT = 3 * MINUTE;
const BACKOFF = { minTimeout: 100, maxTimeout: 5 * SECOND };
/** How long to try a server that has answered before. It abandons a statement after five minutes without a client. */
const RECONNECT_TIMEOUT = 5 * MINUTE;
/** How long to try a server that has never answered, whose address is probably wrong. */
const FIRST_CONNECT_TIMEOUT = 3 * SECOND;

export type UnaryMethod =
  "Config" | "AnalyzePlan" | "FetchErrorDetails" | "Interrupt" | "ReleaseExecute" | "ReleaseSession";

export function isServiceError(error: unknown): error is ServiceError {
  return error instanceof Error && "metadata" in error && "details" in error;
}

/** Whether the connection failed, as opposed to the server rejecting the request. */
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
  #hasConnected = false;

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
          this.#hasConnected = true;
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
      { deadline: Date.now() + STREAM_TIMEOUT },
    );
    // Cancelling a stream emits an error, which would crash the process if nothing listened for it.
    return stream.on("error", () => {});
  }

  /** Calls `send`, and after each disconnection calls it again on a new connection, until the time is up. */
  async withReconnects<T>(send: (isRetry: boolean) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const sendOnce = (attempt: number): Promise<T> => {
      if (attempt > 1) {
        this.#client.close();
        this.#client = this.#connect();
      }
      return send(attempt > 1);
    };
    // p-retry's maxRetryTime would also count the first attempt, which may wait for minutes on a healthy server.
    let firstFailure: number | undefined;
    try {
      return await pRetry(sendOnce, {
        ...BACKOFF,
        retries: Number.POSITIVE_INFINITY,
        signal,
        shouldRetry: ({ error }) => {
          firstFailure ??= Date.now();
          const timeout = this.#hasConnected ? RECONNECT_TIMEOUT : FIRST_CONNECT_TIMEOUT;
          return isDisconnection(error) && Date.now() - firstFailure <= timeout;
        },
      });
    } catch (error) {
      // p-retry wraps an abort reason that is not an Error.
      signal?.throwIfAborted();
      throw error;
    }
  }

  close(): void {
    this.#client.close();
  }

  #connect(): Client {
    const { address, useTls, isLoopback } = this.remote;
    // Without `dns:`, gRPC would take a host that is named `unix` or `dns` for a scheme.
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
