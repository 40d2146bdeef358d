// Requests to Unity Catalog's REST API.
import { setTimeout as sleep } from "node:timers/promises";
import pRetry from "p-retry";
import { SECOND } from "../../core/duration.js";
import type { ErrorCode } from "../../core/error-codes.js";
import { DeltaformError, messageOf } from "../../core/errors.js";
import { type UnityAddress, unityAddress } from "./address.js";

const MAX_ATTEMPTS = 5;
/** With jitter, the first delay is 200 ms on average. Each later one is twice as long. */
const BACKOFF = { minTimeout: 133, randomize: true };
const LONGEST_RETRY_AFTER = 30 * SECOND;
const TIMEOUT = 30 * SECOND;
const TRANSIENT_STATUSES: readonly number[] = [408, 429, 500, 502, 503, 504];

export class UnityError extends DeltaformError {
  constructor(
    readonly status: number | undefined,
    /** The API's own, such as TABLE_NOT_FOUND. */
    readonly errorCode: string,
    code: ErrorCode,
    message: string,
    fix?: string,
  ) {
    super(code, message, { fix });
  }
}

interface Answer {
  readonly status: number | undefined;
  /** Undefined unless it is a JSON object. */
  readonly body?: Record<string, unknown>;
  readonly problem: string;
  readonly retryAfter?: number;
}

export class UnityClient {
  // A # field, so that printing a client shows no token.
  readonly #address: UnityAddress = unityAddress();

  constructor(private readonly signal: AbortSignal | undefined) {}

  /** Retries transient failures. Every request that deltaform makes is safe to send twice. */
  async send<Reply>(method: "GET" | "POST" | "DELETE", route: string, body?: object): Promise<Reply> {
    const { signal } = this;
    let retryAfter: number | undefined;
    const sendOnce = async (): Promise<Reply> => {
      const answer = await this.#attempt(method, route, body);
      if (answer.status === 200 && (answer.body || method === "DELETE")) return answer.body as Reply;
      retryAfter = answer.retryAfter;
      throw this.#failure(`${method} ${route.split("?")[0]}`, answer);
    };
    try {
      return await pRetry(sendOnce, {
        ...BACKOFF,
        signal,
        // The server's Retry-After replaces the backoff, which p-retry skips for a retry that it does not count.
        shouldConsumeRetry: () => retryAfter === undefined,
        shouldRetry: async ({ error, attemptNumber }) => {
          const isTransient = error instanceof UnityError && error.code === "catalog-unavailable";
          if (!isTransient || attemptNumber === MAX_ATTEMPTS) return false;
          if (retryAfter) await sleep(Math.min(retryAfter, LONGEST_RETRY_AFTER), undefined, { signal });
          return true;
        },
      });
    } catch (error) {
      signal?.throwIfAborted();
      throw error;
    }
  }

  /** Undefined when the catalog says that there is no such thing. A bare 404 is from some other server. */
  find<Reply>(route: string): Promise<Reply | undefined> {
    return this.send<Reply>("GET", route).catch((error: unknown) =>
      isAbsence(error) ? undefined : Promise.reject(error),
    );
  }

  async #attempt(method: string, route: string, body: object | undefined): Promise<Answer> {
    const { root, token } = this.#address;
    try {
      const response = await fetch(root + route, {
        method,
        headers: {
          ...(body && { "content-type": "application/json" }),
          ...(token && { authorization: `Bearer ${token}` }),
        },
        body: body && JSON.stringify(body),
        redirect: "manual",
        signal: AbortSignal.any([AbortSignal.timeout(TIMEOUT), ...(this.signal ? [this.signal] : [])]),
      });
      const json = parseObject(await response.text());
      const seconds = Number(response.headers.get("retry-after") ?? Number.NaN);
      const problem = `HTTP ${response.status}${json ? ` ${json.message ?? ""}` : ", which is no answer of its API"}`;
      return {
        status: response.status,
        body: json,
        problem,
        retryAfter: seconds >= 0 ? seconds * SECOND : undefined,
      };
    } catch (error) {
      this.signal?.throwIfAborted();
      return { status: undefined, problem: messageOf((error as Error).cause ?? error) };
    }
  }

  #failure(request: string, { status, body, problem }: Answer): UnityError {
    const { root, token, tokenName } = this.#address;
    const said = (token ? problem.replaceAll(token, "…") : problem).trim().slice(0, 300);
    const message = `Unity Catalog at ${new URL(root).host} did not take ${request}: ${said}`;
    const errorCode = String(body?.error_code ?? "");
    if (status === 401 || status === 403)
      return new UnityError(
        status,
        errorCode,
        "catalog-denied",
        message,
        `Check ${tokenName}, and what its owner is granted.`,
      );
    return status === undefined || TRANSIENT_STATUSES.includes(status)
      ? new UnityError(
          status,
          errorCode,
          "catalog-unavailable",
          message,
          "Check the address and the network, and run the command again.",
        )
      : new UnityError(status, errorCode, "catalog-failed", message);
  }
}

export function isAbsence(error: unknown): boolean {
  return (
    error instanceof UnityError &&
    error.status === 404 &&
    /^((TABLE|SCHEMA|CATALOG|RESOURCE)_)?(NOT_FOUND|DOES_NOT_EXIST)$/.test(error.errorCode)
  );
}

function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === "object" && value !== null ? { ...value } : undefined;
  } catch {
    return undefined;
  }
}
