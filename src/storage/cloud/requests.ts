import pLimit from "p-limit";
import pRetry from "p-retry";
import { formatDuration, SECOND } from "../../core/duration.js";
import type { ErrorCode } from "../../core/error-codes.js";
import { DeltaformError, messageOf, systemCodeOf } from "../../core/errors.js";
import type { BucketAddress } from "../cloud-location.js";
import type { StorageSettings } from "../options.js";
import type { Bucket, ErrorResponse } from "./bucket.js";

export const MAX_REQUESTS: number = 32;
/** With jitter, the first delay is 100 ms on average. Each later one is twice as long. */
const BACKOFF = { minTimeout: 67, maxTimeout: 15 * SECOND, randomize: true };
/** An upload reports no progress, so its time-out is extended once for every so many bytes. */
const BYTES_PER_TIMEOUT = 1024 * 1024;
const LONGEST_TIMER = 2 ** 31 - 1;

/** `not-found` is a 404 that does not say whether the object or its bucket is missing. */
type FailureKind =
  | "no-object"
  | "no-bucket"
  | "not-found"
  | "already-exists"
  | "range-not-satisfiable"
  | "denied"
  | "transient"
  | "failed";

const KIND_OF_CODE: ReadonlyMap<string, FailureKind> = new Map([
  ["NoSuchKey", "no-object"],
  ["BlobNotFound", "no-object"],
  ["NoSuchBucket", "no-bucket"],
  ["ContainerNotFound", "no-bucket"],
  ["BlobAlreadyExists", "already-exists"],
  ["ConditionalRequestConflict", "transient"],
  ["OperationAborted", "transient"],
  ["RequestTimeout", "transient"],
  // The SDK corrects its clock from this reply, so the next attempt is signed with the right time.
  ["RequestTimeTooSkewed", "transient"],
  ["ExpiredToken", "denied"],
  ["InvalidToken", "denied"],
  // S3 can send these in the body of a reply whose status is 200.
  ["InternalError", "transient"],
  ["SlowDown", "transient"],
]);

const KIND_OF_STATUS: ReadonlyMap<number, FailureKind> = new Map([
  [401, "denied"],
  [403, "denied"],
  [404, "not-found"],
  [408, "transient"],
  [412, "already-exists"],
  [416, "range-not-satisfiable"],
  [429, "transient"],
  [501, "failed"],
]);

/** It has no `cause`: an SDK's error holds the request, credentials and all. */
export class RequestError extends DeltaformError {
  readonly kind: FailureKind;

  constructor(kind: FailureKind, code: ErrorCode, message: string, fix?: string) {
    super(code, message, { fix });
    this.kind = kind;
  }
}

export function failedWith(error: unknown, ...kinds: readonly FailureKind[]): boolean {
  return error instanceof RequestError && kinds.includes(error.kind);
}

/** Describes a request, for its error message and its time-out. */
export interface RequestSummary {
  readonly verb: string;
  readonly key: string;
  readonly bytesSent?: number;
}

/** Calling `progress` starts the time-out afresh. */
type Attempt<T> = (signal: AbortSignal, progress: () => void) => Promise<T>;

/** Sends a bucket's requests: a bounded number at once, each with a time-out and retries. */
export class Requests {
  readonly #limit = pLimit(MAX_REQUESTS);
  readonly #bucket: Bucket;
  readonly #address: BucketAddress;
  readonly #settings: StorageSettings;
  readonly #timeout: number;
  readonly #retries: number;
  #bucketSeen = false;

  constructor(bucket: Bucket, address: BucketAddress, settings: StorageSettings) {
    this.#bucket = bucket;
    this.#address = address;
    this.#settings = settings;
    this.#timeout = settings.timeout;
    this.#retries = settings.retries;
  }

  async send<T>(summary: RequestSummary, attempt: Attempt<T>): Promise<T> {
    const timeout = this.#timeout * (1 + Math.floor((summary.bytesSent ?? 0) / BYTES_PER_TIMEOUT));
    const sendOnce = async (): Promise<T> => {
      try {
        const result = await this.#limit(() => withTimeout(timeout, attempt));
        this.#bucketSeen = true;
        return result;
      } catch (cause) {
        throw this.#explain(summary, cause);
      }
    };
    return pRetry(sendOnce, {
      ...BACKOFF,
      retries: this.#retries,
      shouldRetry: ({ error }) => failedWith(error, "transient"),
    });
  }

  /** As `send`, but undefined when the object is missing from a bucket that is known to exist. */
  async sendIfPresent<T>(summary: RequestSummary, attempt: Attempt<T>): Promise<T | undefined> {
    try {
      return await this.send(summary, attempt);
    } catch (error) {
      if (failedWith(error, "no-object")) this.#bucketSeen = true;
      else if (!failedWith(error, "not-found")) throw error;
    }
    if (!this.#bucketSeen) {
      const query = { prefix: `${summary.key}/`, recursive: false, limit: 1 };
      await this.send(summary, (signal) => this.#bucket.list(query, signal));
    }
    return undefined;
  }

  #explain({ verb, key }: RequestSummary, cause: unknown): DeltaformError {
    if (cause instanceof DeltaformError) return cause;
    const response = this.#bucket.errorResponseOf(cause);
    const kind = response ? failureKindOf(response) : "transient";
    const detail = this.#settings.redact(describe(response, cause)).split("\n")[0]?.slice(0, 300);
    const start = `Cannot ${verb} ${this.#address.root}/${key}`;
    if (kind === "denied") {
      const message = `${start}: access is denied (${detail}).`;
      return new RequestError(kind, "access-denied", message, this.#bucket.accessAdvice);
    }
    if (kind === "no-bucket" || (kind === "not-found" && !this.#bucketSeen)) {
      const noun = this.#address.provider === "azure" ? "container" : "bucket";
      const message = `${start}: there is no ${noun} named ${this.#address.bucket}.`;
      return new RequestError(kind, "bucket-not-found", message, `Check its name, or create the ${noun}.`);
    }
    if (kind !== "transient") return new RequestError(kind, "storage-failed", `${start}: ${detail}`);
    const fix = "Check the network and the endpoint, and run the command again.";
    return new RequestError(kind, "storage-unavailable", `${start}: ${detail}`, fix);
  }
}

function failureKindOf({ status, code = "" }: ErrorResponse): FailureKind {
  return KIND_OF_CODE.get(code) ?? KIND_OF_STATUS.get(status) ?? (status >= 500 ? "transient" : "failed");
}

function describe(response: ErrorResponse | undefined, cause: unknown): string {
  if (!response) return messageOf(cause) || (systemCodeOf(cause) ?? "no answer");
  return [response.code ?? `HTTP ${response.status}`, response.message].filter(Boolean).join(": ");
}

async function withTimeout<T>(timeout: number, attempt: Attempt<T>): Promise<T> {
  const controller = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  // Aborting is not enough, because an SDK ignores the signal while it looks for credentials.
  const expiry = new Promise<never>((_, reject) => {
    const expire = (): void => {
      reject(new Error(`no answer for ${formatDuration(timeout)}`));
      controller.abort();
    };
    timer = setTimeout(expire, Math.min(timeout, LONGEST_TIMER));
  });
  try {
    return await Promise.race([expiry, attempt(controller.signal, () => timer?.refresh())]);
  } finally {
    clearTimeout(timer);
    timer = undefined;
  }
}
