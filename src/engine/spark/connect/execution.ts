// Spark's reattachable execution. The server buffers a statement's responses until the client releases them,
// so after a broken stream the client reattaches and reads on. The statement is never run twice.
import { randomUUID } from "node:crypto";
import { SECOND } from "../../../core/duration.js";
import { type Channel, isServiceError } from "./channel.js";
import type { ExecutionResponse, Plan } from "./messages.js";

const INTERRUPT_BY_OPERATION = 3;
/** For requests that release or interrupt something. Their failure is ignored. */
export const CLEANUP_TIMEOUT: number = 5 * SECOND;

/** The fields that every request of a session carries. */
export interface SessionIdentity {
  readonly session: string;
  readonly user: { readonly id: string };
  readonly client: string;
  /** The server's own id for the session. A restarted server then refuses the request instead of starting a new session. */
  readonly serverSession?: string;
}

export async function* execute(
  channel: Channel,
  identity: SessionIdentity,
  plan: Plan,
  signal: AbortSignal | undefined,
): AsyncIterable<ExecutionResponse> {
  signal?.throwIfAborted();
  const request = { ...identity, operation: randomUUID() };
  const cleanUp = (method: "Interrupt" | "ReleaseExecute", fields: object): Promise<unknown> =>
    channel.call(method, { ...request, ...fields }, "Empty", { timeout: CLEANUP_TIMEOUT }).catch(() => {});
  const start = { ...request, plan, options: [{ reattach: { reattachable: true } }] };

  let stream = channel.stream("ExecutePlan", start);
  let responses: AsyncIterator<ExecutionResponse> = stream[Symbol.asyncIterator]();
  let lastResponse: string | undefined;
  let isComplete = false;
  const open = (method: "ExecutePlan" | "ReattachExecute"): void => {
    stream = channel.stream(method, method === "ExecutePlan" ? start : { ...request, lastResponse });
    responses = stream[Symbol.asyncIterator]();
  };
  const nextResponse = async (hasReconnected: boolean): Promise<ExecutionResponse> => {
    if (hasReconnected) open("ReattachExecute");
    for (;;) {
      let neverArrived = false;
      try {
        const next = await responses.next();
        if (!next.done) return next.value;
      } catch (error) {
        neverArrived = lastResponse === undefined && isInvalidHandle(error, "OPERATION_NOT_FOUND");
        if (!neverArrived && !isInvalidHandle(error, "OPERATION_ALREADY_EXISTS")) throw error;
      }
      signal?.throwIfAborted();
      // Sending it again is safe: if the first request arrives after all, the server refuses the repeated id.
      open(neverArrived ? "ExecutePlan" : "ReattachExecute");
    }
  };

  const cancel = (): void => stream.cancel();
  signal?.addEventListener("abort", cancel);
  try {
    for (;;) {
      const response = await channel.withReconnects(nextResponse, signal);
      lastResponse = response.id ?? lastResponse;
      isComplete = response.complete !== undefined;
      if (isComplete) return;
      if (response.batch) void cleanUp("ReleaseExecute", { until: { response: lastResponse } });
      yield response;
    }
  } finally {
    signal?.removeEventListener("abort", cancel);
    stream.cancel();
    if (signal?.aborted && !isComplete) await cleanUp("Interrupt", { kind: INTERRUPT_BY_OPERATION });
    await cleanUp("ReleaseExecute", { all: {} });
  }
}

function isInvalidHandle(error: unknown, problem: string): boolean {
  return isServiceError(error) && error.details.includes(`[INVALID_HANDLE.${problem}]`);
}
