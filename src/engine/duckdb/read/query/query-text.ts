import { type DuckDBValue, dateValue, timestampTZValue } from "@duckdb/node-api";
import type { SourcePosition } from "../../../../core/diagnostics.js";
import { DeltaformError } from "../../../../core/errors.js";
import { didYouMean } from "../../../../core/suggest.js";
import { formatNumber } from "../../../../core/text.js";
import { parseScalar } from "../../../../delta/files/values.js";
import { duckString } from "../../../../sql/duckdb-text.js";
import type { SqlParameter, SqlParameters } from "../../../../sql/parameters.js";
import { commentEnd } from "../../../../sql/query/tokens.js";
import type { SqlInput } from "../../../source.js";
import type { BoundValues } from "../../session.js";
import { isClockFunction } from "./run-clock.js";

const MAX_QUERY_LENGTH = 1_000_000;

export interface BoundQuery {
  /** Without a closing semicolon or comment. */
  readonly sql: string;
  readonly values: BoundValues;
}

/** The pieces of DuckDB's syntax that matter here; strings, quoted names and comments hide the rest. */
const TOKEN = new RegExp(
  [
    String.raw`[eE]'(?:[^'\\]|\\.|'')*'?`,
    `'[^']*'?`,
    `"[^"]*"?`,
    String.raw`--[^\r\n]*`,
    String.raw`/\*`,
    String.raw`(?<tag>\$(?:[\p{L}_][\p{L}\p{N}_]*)?\$).*?(?:\k<tag>|$)`,
    String.raw`[\p{L}\p{N}_][\p{L}\p{N}_$]*`,
    "::",
    // A colon straight after a value belongs to a slice, a struct or a lambda: `list[1:n]`, `{a:b}`.
    String.raw`(?<![\p{L}\p{N}_'")\]]):(?<name>[A-Za-z_]\w*)`,
    ".",
  ].join("|"),
  "suy",
);

/**
 * Turns each `:name` into DuckDB's `$name`, so that its value is bound and never becomes SQL. DuckDB takes no bound
 * values in a view, so there each becomes a quoted literal.
 */
export function bindQuery(
  text: string,
  parameters: SqlParameters,
  { at, inView }: Pick<SqlInput, "at"> & { readonly inView?: boolean } = {},
): BoundQuery {
  if (text.length > MAX_QUERY_LENGTH) {
    throw new DeltaformError(
      "query-too-long",
      `A query may have ${formatNumber(MAX_QUERY_LENGTH)} characters at most.`,
    );
  }
  if (text.includes("\0")) throw new DeltaformError("invalid-query", "The query holds a NUL character.");
  const pieces: string[] = [];
  const markers = new Map<string, string>();
  const values: BoundValues = {};
  for (const { token, name } of tokens(text)) {
    const known = name !== undefined && Object.hasOwn(parameters, name);
    if (token === "(") unqualifyClock(pieces);
    if (name === undefined || (!known && pieces.at(-1) === "[")) pieces.push(token);
    else if (!known) throw unknownParameter(name, parameters, at?.(pieces.join("").split("\n").length));
    else if (inView) pieces.push(`(${literalOf(parameters[name] ?? null)})`);
    else {
      // DuckDB ignores the case of a marker's name, so the number keeps `:a` and `:A` apart.
      const marker = markers.get(name) ?? `${name}_${markers.size + 1}`;
      markers.set(name, marker);
      values[marker] = boundValue(name, parameters[name] ?? null);
      pieces.push(`$${marker}`);
    }
  }
  const last = pieces.findLastIndex((piece) => !/^(\s|;|--|\/\*)/.test(piece));
  return { sql: pieces.slice(0, last + 1).join(""), values };
}

/** `system.main.now(` would pass by the macro that gives the run's time, so its qualifier is blanked out. */
function unqualifyClock(pieces: string[]): void {
  const words: { text: string; index: number }[] = [];
  for (let index = pieces.length - 1; index >= 0 && words.length < 5; index--) {
    const piece = pieces[index] ?? "";
    if (!/^(\s|--|\/\*)/.test(piece)) words.push({ text: piece.replaceAll('"', "").toLowerCase(), index });
  }
  const [name, ...before] = words;
  if (!name || !isClockFunction(name.text)) return;
  const qualifier = [before.slice(0, 2), before].find((part) =>
    [". system", ". main . system"].includes(part.map(({ text }) => text).join(" ")),
  );
  for (const { index } of qualifier ?? []) pieces[index] = " ";
}

function* tokens(text: string): Iterable<{ token: string; name?: string }> {
  for (let start = 0; start < text.length; ) {
    TOKEN.lastIndex = start;
    const match = TOKEN.exec(text);
    const end = match?.[0] === "/*" ? commentEnd(text, start) : start + (match?.[0].length ?? 1);
    if (end === undefined)
      throw new DeltaformError("invalid-query", "The query has a comment that is never closed.");
    yield { token: text.slice(start, end), name: match?.groups?.name };
    start = end;
  }
}

function boundValue(name: string, value: SqlParameter): DuckDBValue {
  if (typeof value !== "object" || value === null) return value;
  const isDate = "date" in value;
  const text = isDate ? value.date : value.timestamp;
  const parsed = parseScalar(text, { kind: isDate ? "date" : "timestamp" });
  if (typeof parsed === "bigint") return isDate ? dateValue(Number(parsed)) : timestampTZValue(parsed);
  throw new DeltaformError("invalid-parameter", `The value of :${name}, "${text}", is not in ISO 8601 form.`);
}

function literalOf(value: SqlParameter): string {
  if (typeof value === "string") return duckString(value);
  if (typeof value === "number" && !Number.isSafeInteger(value)) return `CAST('${value}' AS DOUBLE)`;
  if (typeof value !== "object" || value === null) return String(value);
  return "date" in value ? `DATE ${duckString(value.date)}` : `TIMESTAMPTZ ${duckString(value.timestamp)}`;
}

function unknownParameter(
  name: string,
  parameters: SqlParameters,
  position?: SourcePosition,
): DeltaformError {
  return new DeltaformError("unknown-parameter", `The query uses :${name}, which has no value.`, {
    fix: didYouMean(name, Object.keys(parameters)) ?? `Declare a variable named ${name}.`,
    position,
  });
}
