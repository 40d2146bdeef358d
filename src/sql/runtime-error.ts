// Errors that generated SQL raises while an engine runs it. They pass through the engine as text, in the form
// `deltaform[code]: message`, and are parsed back into a `DeltaformError`.
import type { ErrorCode } from "../core/error-codes.js";
import { DeltaformError, messageOf } from "../core/errors.js";
import { duckString } from "./duckdb-text.js";

/** A part of an error message: plain text, or a SQL expression whose value is shown. */
export type MessagePart = string | { readonly sql: string };

export const SHOWN_VALUE_LENGTH: number = 200;
const FIX_MARK: string = "\u001f";
const RAISED: RegExp = /^(?:[A-Za-z ]+: )*deltaform\[([a-z0-9-]+)\]: (.*)$/s;

/** DuckDB's own checks, where they fail exactly when Spark's do. */
const NATIVE_FAILURES: readonly { pattern: RegExp; code: ErrorCode; fix: string }[] = [
  {
    pattern: /^Out of Range Error: (Overflow .*)/,
    code: "arithmetic-overflow",
    fix: "Cast an operand to a wider type.",
  },
  {
    pattern: /^Conversion Error: (.*)/,
    code: "invalid-cast",
    fix: "Correct the value, or use try_cast to get null instead.",
  },
];

/**
 * SQL that fails when evaluated; put it in a branch of a CASE.
 *
 * @example raiseSql("not-null-violated", ["Row ", { sql: '"id"' }, " has no name."], "Filter such rows out.")
 */
export function raiseSql(code: ErrorCode, message: string | readonly MessagePart[], fix?: string): string {
  return `error(concat(${raisedParts(code, message, fix).map(partSql).join(", ")}))`;
}

export function raisedParts(
  code: ErrorCode,
  message: string | readonly MessagePart[],
  fix?: string,
): MessagePart[] {
  return [
    `deltaform[${code}]: `,
    ...(typeof message === "string" ? [message] : message),
    ...(fix ? [FIX_MARK + fix] : []),
  ];
}

/** Parses the text that `raisedParts` built back into an error; undefined for any other text. */
export function raisedError(text: string, cause?: unknown): DeltaformError | undefined {
  const [, code, body] = RAISED.exec(text) ?? [];
  if (code === undefined || body === undefined) return undefined;
  const mark = body.lastIndexOf(FIX_MARK);
  const fix = mark < 0 ? undefined : body.slice(mark + 1);
  return new DeltaformError(code as ErrorCode, mark < 0 ? body : body.slice(0, mark), { fix, cause });
}

function partSql(part: MessagePart): string {
  if (typeof part === "string") return duckString(part);
  return `coalesce(left(CAST(${part.sql} AS VARCHAR), ${SHOWN_VALUE_LENGTH}), 'null')`;
}

/** The error behind a failed DuckDB query: one from `raiseSql`, an overflow or a bad cast. Otherwise undefined. */
export function runtimeErrorOf(error: unknown): DeltaformError | undefined {
  if (error instanceof DeltaformError) return error;
  const text = messageOf(error);
  const raised = raisedError(text, error);
  if (raised) return raised;
  for (const { pattern, code, fix } of NATIVE_FAILURES) {
    const message = pattern.exec(text)?.[1];
    if (message !== undefined) return new DeltaformError(code, message, { fix, cause: error });
  }
  return undefined;
}
