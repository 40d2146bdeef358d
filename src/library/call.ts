// Each call has an engine of its own, so that nothing is left open between calls and none needs a close().
import { isDate } from "node:util/types";
import { CommitOutcomeUnknownError } from "../delta/commit/conflict-errors.js";
import type { Engine } from "../engine/engine.js";
import type { LocalRelation } from "../engine/relation.js";
import { runParameters, type SqlParameter, type SqlParameters } from "../sql/parameters.js";
import type { Store } from "../storage/store.js";
import { invalidArgument } from "./arguments.js";
import type { Handle } from "./handle.js";
import type { ExpressionOptions } from "./options.js";

export interface Call {
  readonly store: Store;
  readonly parameters: SqlParameters;
  readonly signal: AbortSignal | undefined;
  engine(): Promise<Engine<LocalRelation>>;
  close(): Promise<void>;
}

export function openCall(
  { store, memoryLimit, declared }: Handle,
  { signal, parameters: given }: ExpressionOptions,
): Call {
  signal?.throwIfAborted();
  const parameters = {
    ...declared?.project.variables,
    ...runParameters(Date.now()),
    ...sqlParameters(given),
  };
  let engine: Promise<Engine<LocalRelation>> | undefined;
  const start = async (): Promise<Engine<LocalRelation>> => {
    const { openDuckDbEngine } = await import("../engine/duckdb/duckdb-engine.js");
    return openDuckDbEngine({ store, parameters, memoryLimit, signal });
  };
  return {
    store,
    parameters,
    signal,
    engine: () => {
      engine ??= start();
      return engine;
    },
    // An engine that failed to start has already reported why.
    close: async () => (await engine?.catch(() => undefined))?.close(),
  };
}

export async function withCall<Result>(
  handle: Handle,
  options: ExpressionOptions,
  work: (call: Call) => Promise<Result>,
): Promise<Result> {
  const call = openCall(handle, options);
  try {
    return await work(call);
  } catch (error) {
    throw failureOf(error, call.signal);
  } finally {
    await call.close();
  }
}

/** An abort surfaces as the signal's reason, as elsewhere in Node, unless it leaves a commit in doubt. */
export function failureOf(error: unknown, signal: AbortSignal | undefined): unknown {
  return signal?.aborted && !(error instanceof CommitOutcomeUnknownError) ? signal.reason : error;
}

function sqlParameters(given: ExpressionOptions["parameters"] = {}): SqlParameters {
  return Object.fromEntries(Object.entries(given).map(([name, value]) => [name, sqlParameter(name, value)]));
}

function sqlParameter(name: string, value: unknown): SqlParameter {
  if (isDate(value) && !Number.isNaN(value.getTime())) return { timestamp: value.toISOString() };
  if (value === null || ["string", "number", "bigint", "boolean"].includes(typeof value))
    return value as SqlParameter;
  throw invalidArgument(
    `The parameter ${name} must be a string, number, bigint, boolean, valid Date or null.`,
  );
}
