import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import { formatDuration, SECOND } from "../../core/duration.js";
import type { ErrorCode } from "../../core/error-codes.js";
import { DeltaformError, messageOf, systemCodeOf } from "../../core/errors.js";
import type { BucketAddress } from "../cloud-location.js";
import type { StorageSettings } from "../options.js";
import type { Bucket, Refusal } from "./bucket.js";

export const MAX_REQUESTS: number = 32;
const FIRST_PAUSE = 100;
const LONGEST_PAUSE = 15 * SECOND;
/** An upload shows no progress, so it gets one more time-out for each of these. */
const BYTES_PER_TIMEOUT = 1024 * 1024;
const LONGEST_TIMER = 2 ** 31 - 1;

/** `absent`: the object or its bucket, the store did not say which. */
type Outcome = "no-object" | "no-bucket" | "absent" | "taken" | "past-end" | "denied" | "passing" | "failed";

const OUTCOME_OF_CODE: ReadonlyMap<string, Outcome> = new Map([
  ["NoSuchKey", "no-object"],
  ["BlobNotFound", "no-object"],
  ["NoSuchBucket", "no-bucket"],
  ["ContainerNotFound", "no-bucket"],
  ["BlobAlreadyExists", "taken"],
  ["ConditionalRequestConflict", "passing"],
  ["OperationAborted", "passing"],
  ["RequestTimeout", "passing"],
  // The SDK has by now taken the time from the reply.
  ["RequestTimeTooSkewed", "passing"],
  ["ExpiredToken", "denied"],
  ["InvalidToken", "denied"],
  // What S3 may send after it has already answered 200.
  ["InternalError", "passing"],
  ["SlowDown", "passing"],
]);

const OUTCOME_OF_STATUS: ReadonlyMap<number, Outcome> = new Map([
  [401, "denied"],
  [403, "denied"],
  [404, "absent"],
  [408, "passing"],
  [412, "taken"],
  [416, "past-end"],
  [429, "passing"],
  [501, "failed"],
]);

/** It has no `cause`: an SDK's error holds the request, credentials and all. */
export class RequestError extends DeltaformError {
  readonly outcome: Outcome;

  constructor(outcome: Outcome, code: ErrorCode, message: string, fix?: string) {
    super(code, message, { fix });
    this.outcome = outcome;
  }
}

export function endedAs(error: unknown, ...outcomes: readonly Outcome[]): boolean {
  return error instanceof RequestError && outcomes.includes(error.outcome);
}

export interface Purpose {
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

  async send<T>(purpose: Purpose, attempt: Attempt<T>): Promise<T> {
    const timeout = this.#timeout * (1 + Math.floor((purpose.bytesSent ?? 0) / BYTES_PER_TIMEOUT));
    for (let retry = 0; ; retry++) {
      try {
        const result = await this.#limit(() => withTimeout(timeout, attempt));
        this.#bucketSeen = true;
        return result;
      } catch (cause) {
        const error = this.#explain(purpose, cause);
        if (!endedAs(error, "passing") || retry >= this.#retries) throw error;
        await sleep(Math.min(LONGEST_PAUSE, FIRST_PAUSE * 2 ** retry) * (0.5 + Math.random()));
      }
    }
  }

  /** As `send`, but undefined when the object is missing from a bucket that is known to exist. */
  async sendIfPresent<T>(purpose: Purpose, attempt: Attempt<T>): Promise<T | undefined> {
    try {
      return await this.send(purpose, attempt);
    } catch (error) {
      if (endedAs(error, "no-object")) this.#bucketSeen = true;
      else if (!endedAs(error, "absent")) throw error;
    }
    if (!this.#bucketSeen) {
      const query = { prefix: `${purpose.key}/`, recursive: false, limit: 1 };
      await this.send(purpose, (signal) => this.#bucket.list(query, signal));
    }
    return undefined;
  }

  #explain({ verb, key }: Purpose, cause: unknown): DeltaformError {
    if (cause instanceof DeltaformError) return cause;
    const refusal = this.#bucket.refusalOf(cause);
    const outcome = refusal ? outcomeOf(refusal) : "passing";
    const detail = this.#settings.redact(describe(refusal, cause)).split("\n")[0]?.slice(0, 300);
    const start = `Cannot ${verb} ${this.#address.root}/${key}`;
    if (outcome === "denied") {
      const message = `${start}: access is denied (${detail}).`;
      return new RequestError(outcome, "access-denied", message, this.#bucket.accessAdvice);
    }
    if (outcome === "no-bucket" || (outcome === "absent" && !this.#bucketSeen)) {
      const noun = this.#address.provider === "azure" ? "container" : "bucket";
      const message = `${start}: there is no ${noun} named ${this.#address.bucket}.`;
      return new RequestError(outcome, "bucket-not-found", message, `Check its name, or create the ${noun}.`);
    }
    if (outcome !== "passing") return new RequestError(outcome, "storage-failed", `${start}: ${detail}`);
    const fix = "Check the network and the endpoint, and run the command again.";
    return new RequestError(outcome, "storage-unavailable", `${start}: ${detail}`, fix);
  }
}

function outcomeOf({ status, code = "" }: Refusal): Outcome {
  return OUTCOME_OF_CODE.get(code) ?? OUTCOME_OF_STATUS.get(status) ?? (status >= 500 ? "passing" : "failed");
}

function describe(refusal: Refusal | undefined, cause: unknown): string {
  if (!refusal) return messageOf(cause) || (systemCodeOf(cause) ?? "no answer");
  return [refusal.code ?? `HTTP ${refusal.status}`, refusal.message].filter(Boolean).join(": ");
}

async function withTimeout<T>(timeout: number, attempt: Attempt<T>): Promise<T> {
  const controller = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  // Raced as well as aborted, because a search for credentials does not heed the signal.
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
