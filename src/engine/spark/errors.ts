// Translates Spark's errors to the codes that the embedded engine gives for the same problems.
import type { ErrorCode } from "../../core/error-codes.js";
import { DeltaformError } from "../../core/errors.js";
import { raisedError } from "../../sql/runtime-error.js";
import { SparkError, summarize } from "./connect/spark-error.js";

const SHARE_STORAGE =
  "Keep tables and large sources in storage that both the cluster and this machine reach, at the same address.";

const TRANSLATIONS: readonly (readonly [code: ErrorCode, conditions: string, fix: string])[] = [
  [
    "arithmetic-overflow",
    "ARITHMETIC_OVERFLOW BINARY_ARITHMETIC_OVERFLOW NUMERIC_VALUE_OUT_OF_RANGE",
    "Cast an operand to a wider type.",
  ],
  [
    "malformed-json",
    "MALFORMED_RECORD_IN_PARSING VARIANT_DUPLICATE_KEY",
    "Correct the text, or use try_parse_json to get null instead.",
  ],
  ["division-by-zero", "DIVIDE_BY_ZERO REMAINDER_BY_ZERO", "Use try_divide, or leave such rows out."],
  [
    "invalid-cast",
    "CAST_INVALID_INPUT CAST_OVERFLOW CANNOT_PARSE_TIMESTAMP INVALID_VARIANT_CAST",
    "Correct the value, or use try_cast to get null instead.",
  ],
  [
    "invalid-index",
    "INVALID_ARRAY_INDEX INVALID_ARRAY_INDEX_IN_ELEMENT_AT INVALID_INDEX_OF_ZERO",
    "Use try_element_at to get null instead.",
  ],
  ["invalid-map", "DUPLICATED_MAP_KEY NULL_MAP_KEY", "Give each entry a key of its own."],
  ["constraint-violated", "DELTA_VIOLATE_CONSTRAINT_WITH_VALUES", "Correct such rows, or filter them out."],
  ["not-null-violated", "DELTA_NOT_NULL_CONSTRAINT_VIOLATED", "Give it a value, or filter such rows out."],
  [
    "multiple-matches",
    "DELTA_MULTIPLE_SOURCE_ROW_MATCHING_TARGET_ROW_IN_MERGE",
    "Remove the duplicates, or narrow the condition.",
  ],
  ["missing-data-file", "FAILED_READ_FILE.FILE_NOT_EXIST", "It may have been vacuumed. Plan again."],
  [
    "spark-cannot-see",
    "PATH_NOT_FOUND DELTA_PATH_DOES_NOT_EXIST DELTA_MISSING_DELTA_TABLE DELTA_TABLE_NOT_FOUND",
    SHARE_STORAGE,
  ],
  [
    "spark-without-delta",
    "DATA_SOURCE_NOT_FOUND DELTA_CONFIGURE_SPARK_SESSION_WITH_EXTENSION_AND_CATALOG",
    "Start the server with Delta's package, SQL extension and catalog.",
  ],
];

export function translateSparkError(error: unknown): unknown {
  if (!(error instanceof SparkError)) return error;
  const raised = error.find("USER_RAISED_EXCEPTION")?.condition?.parameters.errorMessage;
  const own = raised === undefined ? undefined : raisedError(raised);
  if (own) return own;
  for (const [code, conditions, fix] of TRANSLATIONS) {
    const failure = error.find(...conditions.split(" "));
    // Spark's own advice is removed, because it suggests changing settings that deltaform fixes.
    const message = summarize(failure)
      .replace(/^\[[\w.]+\] /, "")
      .replace(/ (Use [`']try_|If necessary|Correct the value).*/, "");
    if (failure) return new DeltaformError(code, `On Spark: ${message}`, { fix });
  }
  return error;
}

export function cannotSee(what: string): DeltaformError {
  return new DeltaformError("spark-cannot-see", `Spark does not find ${what} as this machine does.`, {
    fix: SHARE_STORAGE,
  });
}

export function unsupported(what: string, otherwise?: string): DeltaformError {
  return new DeltaformError("unsupported-on-spark", `The Spark engine cannot ${what}.`, {
    fix: `${otherwise === undefined ? "Run" : `${otherwise}, or run`} this step with engine: embedded.`,
  });
}
