// Parquet can hold nanoseconds, and Delta cannot. They are refused unless the job's own SQL says to give them up.
import { DeltaformError } from "../core/errors.js";
import type { DataType } from "../delta/types.js";
import { type Expression, parseExpression } from "../sql/parse.js";
import { childrenOf } from "../sql/syntax/expression.js";
import { nameKey } from "./file-names.js";
import type { ColumnReading } from "./source.js";

/** What an expression does directly to a column: casts it to a timestamp, to something coarser, to text, or none. */
export type Cast = "timestamp" | "coarser" | "text" | "none";

/** The functions of Spark and DuckDB whose result has nothing below a microsecond. */
const COARSER =
  /^(date_?trunc|trunc|date|to_date|time_bucket|year|quarter|month|week|weekofyear|day|dayof(week|month|year)|hour|minute|unix_(timestamp|seconds|millis|micros)|epoch_(ms|us))$/i;

export function castBy(functionName: string): Cast {
  return COARSER.test(functionName) ? "coarser" : "none";
}

/** How to read a column to which the job does all of `casts`. */
export function nanosecondsAfter(casts: readonly Cast[]): ColumnReading["nanoseconds"] {
  if (casts.length === 0) return undefined;
  if (casts.every((cast) => cast === "text")) return "text";
  if (casts.every((cast) => cast === "timestamp" || cast === "coarser")) return "truncate";
  // A column is read once, so the cut also reaches the places that did not ask for it.
  return casts.includes("timestamp") ? "warn" : undefined;
}

/** What Spark SQL expressions do to each column that they name, by its `nameKey`. */
export function castsIn(expressions: readonly string[]): Map<string, Cast[]> {
  const casts = new Map<string, Cast[]>();
  const visit = (expression: Expression, applied: Cast): void => {
    if (expression.kind === "name") {
      const key = nameKey(expression.path[0] ?? "");
      casts.set(key, [...new Set([...(casts.get(key) ?? []), applied])]);
    }
    const own =
      expression.kind === "cast"
        ? castTo(expression.to)
        : castBy(expression.kind === "call" ? expression.name : "");
    for (const child of childrenOf(expression)) visit(child, own);
  };
  for (const text of expressions) {
    try {
      visit(parseExpression(text), "none");
    } catch (error) {
      // The check of the expression reports this, with its context.
      if (!(error instanceof DeltaformError)) throw error;
    }
  }
  return casts;
}

function castTo({ kind }: DataType): Cast {
  if (kind === "timestamp" || kind === "timestamp_ntz") return "timestamp";
  if (kind === "string") return "text";
  return kind === "date" ? "coarser" : "none";
}
