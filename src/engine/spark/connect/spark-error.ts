import { type ServiceError, status } from "@grpc/grpc-js";
import { DeltaformError } from "../../../core/errors.js";
import { isDisconnection } from "./channel.js";
import { decode, type Failure, type Options } from "./messages.js";
import type { SparkRemote } from "./remote.js";

const MAX_MESSAGE_LENGTH = 600;
const SESSION_LOST = /\[INVALID_HANDLE\.(SESSION_\w+|OPERATION_\w+)\]/;

/** Spark refused or failed a statement. It has no `cause`: gRPC's error may hold the request's headers. */
export class SparkError extends DeltaformError {
  /** What Spark threw, then each of its causes. */
  readonly failures: readonly Failure[];

  constructor(message: string, failures: readonly Failure[]) {
    super("spark-error", message);
    this.failures = failures;
  }

  /** The first failure with one of Spark's error conditions, such as TABLE_OR_VIEW_NOT_FOUND, or a subclass of it. */
  find(...conditions: readonly string[]): Failure | undefined {
    return this.failures.find(({ condition }) =>
      conditions.some((name) => condition?.name === name || condition?.name?.startsWith(`${name}.`)),
    );
  }
}

/** Reads a failed call's trailers: a summary of the exception, and the id for fetching its details. */
export function errorInfoOf(error: ServiceError): { failure: Failure; id: string | undefined } {
  const [trailer] = error.metadata.get("grpc-status-details-bin");
  const details = Buffer.isBuffer(trailer)
    ? decode<{ details: { type?: string; value: Uint8Array }[] }>("Status", trailer).details
    : [];
  const detail = details.find(({ type }) => type?.endsWith("google.rpc.ErrorInfo"));
  const info = detail && decode<{ reason?: string; metadata: Options }>("ErrorInfo", detail.value);
  const condition = { name: info?.metadata.errorClass, parameters: {} };
  return {
    failure: { classes: info?.reason ? [info.reason] : [], message: error.details, condition },
    id: info?.metadata.errorId,
  };
}

/** Undefined when the call got through, and it was the statement that failed. */
export function connectionError(error: ServiceError, remote: SparkRemote): DeltaformError | undefined {
  const { address } = remote;
  const details = withoutSecrets(error.details, remote).replace(/\s*Resolution note:.*/s, "");
  if (error.code === status.UNAUTHENTICATED || error.code === status.PERMISSION_DENIED) {
    return new DeltaformError("spark-denied", `Spark at ${address} refused the connection: ${details}`, {
      fix: "Check the token in SPARK_REMOTE.",
    });
  }
  if (isDisconnection(error) || error.code === status.UNIMPLEMENTED) {
    return new DeltaformError(
      "spark-unreachable",
      `No Spark Connect server answers at ${address}: ${details}`,
      {
        fix: "Check that the server is running, and the host, port and use_ssl in SPARK_REMOTE.",
      },
    );
  }
  if (!SESSION_LOST.test(details)) return undefined;
  return new DeltaformError("spark-session-lost", `Spark at ${address} no longer has this step's session.`, {
    fix: "The server restarted, or ended the session. Run the command again: nothing is loaded twice.",
  });
}

export function statementError(failures: readonly Failure[], remote: SparkRemote): SparkError {
  const redacted = failures.map((failure) => ({
    ...failure,
    message: withoutSecrets(failure.message ?? "", remote),
  }));
  // The outer exceptions of a failed task say only that a task failed.
  const classified = redacted.findLast(({ condition }) => condition?.name) ?? redacted.at(-1);
  const root = redacted.at(-1);
  const reasons = [...new Set([classified, root].map((failure) => summarize(failure)))];
  return new SparkError(`Spark failed: ${reasons.join(" Caused by: ")}`, redacted);
}

/** The message's first line. The statement, plan and stack that follow name views and columns that the user never wrote. */
export function summarize(failure: Failure | undefined): string {
  const [first = ""] = (failure?.message || failure?.classes[0] || "").trim().split(/\s*SQLSTATE:|\n/);
  return first.length > MAX_MESSAGE_LENGTH ? `${first.slice(0, MAX_MESSAGE_LENGTH)}…` : first;
}

function withoutSecrets(text: string, { headers }: SparkRemote): string {
  const token = headers.authorization?.replace(/^Bearer /, "");
  return token ? text.replaceAll(token, "…") : text;
}
