// One statement's responses. The server keeps them until told otherwise, so a broken stream is picked up again.
import { randomUUID } from "node:crypto";
import { SECOND } from "../../../core/duration.js";
import { type Channel, isServiceError } from "./channel.js";
import type { ExecutionResponse, Plan } from "./messages.js";

const INTERRUPT_BY_OPERATION = 3;
export const FAREWELL_TIMEOUT: number = 5 * SECOND;

/** The fields that lead every request of a session. */
export interface SessionIdentity {
  readonly session: string;
  readonly user: { readonly id: string };
  readonly client: string;
  /** Makes a restarted server refuse the request, and not run it in a blank session of the same name. */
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
  const tell = (method: "Interrupt" | "ReleaseExecute", fields: object): Promise<unknown> =>
    channel.call(method, { ...request, ...fields }, "Empty", { timeout: FAREWELL_TIMEOUT }).catch(() => {});
  const start = { ...request, plan, options: [{ reattach: { reattachable: true } }] };

  let stream = channel.stream("ExecutePlan", start);
  let lastResponse: string | undefined;
  let isComplete = false;
  let backoff = channel.backoff(signal);
  const cancel = (): void => stream.cancel();
  signal?.addEventListener("abort", cancel);
  try {
    for (;;) {
      try {
        for await (const response of stream as AsyncIterable<ExecutionResponse>) {
          lastResponse = response.id ?? lastResponse;
          backoff = channel.backoff(signal);
          isComplete = response.complete !== undefined;
          if (isComplete) return;
          if (response.batch) void tell("ReleaseExecute", { until: { response: lastResponse } });
          yield response;
        }
      } catch (error) {
        signal?.throwIfAborted();
        if (lastResponse === undefined && says(error, "OPERATION_NOT_FOUND")) {
          // The statement never arrived. If it still does, the server refuses the second use of its id.
          stream = channel.stream("ExecutePlan", start);
          continue;
        }
        if (!says(error, "OPERATION_ALREADY_EXISTS")) await backoff(error);
      }
      signal?.throwIfAborted();
      stream = channel.stream("ReattachExecute", { ...request, lastResponse });
    }
  } finally {
    signal?.removeEventListener("abort", cancel);
    stream.cancel();
    if (signal?.aborted && !isComplete) await tell("Interrupt", { kind: INTERRUPT_BY_OPERATION });
    await tell("ReleaseExecute", { all: {} });
  }
}

function says(error: unknown, problem: string): boolean {
  return isServiceError(error) && error.details.includes(`[INVALID_HANDLE.${problem}]`);
}
