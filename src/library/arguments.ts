// Checks for callers whom no compiler checks. A misspelt `condition` must not come to mean every row.
import { isDate } from "node:util/types";
import { DeltaformError } from "../core/errors.js";
import { didYouMean } from "../core/suggest.js";
import { parseTime } from "../core/time.js";
import type {
  AbortOptions,
  ColumnOptions,
  CommitOptions,
  ExpressionOptions,
  TableOptions,
  Timestamp,
} from "./options.js";

export interface Rule {
  /** Completes "must be …". */
  readonly expects: string;
  accepts(value: unknown): boolean;
}

export type Rules<Options> = { readonly [Key in keyof Options]-?: Rule };

export function rule(expects: string, accepts: (value: unknown) => boolean): Rule {
  return { expects, accepts };
}

export function oneOf(...choices: readonly (string | number)[]): Rule {
  return rule(`one of ${choices.join(", ")}`, (value) => choices.includes(value as string));
}

export function isPlainObject(value: unknown): value is Readonly<Record<string, unknown>> {
  return Object.prototype.toString.call(value) === "[object Object]";
}

const isText = (value: unknown): boolean => typeof value === "string";
const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;

export const TEXT: Rule = rule("a string", isText);
export const NAME: Rule = rule("a string that is not empty", (value) => isText(value) && value !== "");
export const FLAG: Rule = rule("true or false", (value) => typeof value === "boolean");
export const COUNT: Rule = rule("a whole number, from 0 up", isCount);
export const SIZE: Rule = rule("a whole number, from 1 up", (value) => isCount(value) && value !== 0);
export const LONG: Rule = rule(
  "a whole number of 64 bits",
  (value) => Number.isSafeInteger(value) || (typeof value === "bigint" && BigInt.asIntN(64, value) === value),
);
export const OBJECT: Rule = rule("an object", isPlainObject);
export const CALLBACK: Rule = rule("a function", (value) => typeof value === "function");
export const NAMES: Rule = rule(
  "an array of strings",
  (value) => Array.isArray(value) && value.every(isText),
);
export const TEXTS: Rule = rule(
  "an object whose values are strings",
  (value) => isPlainObject(value) && Object.values(value).every(isText),
);
export const ASSIGNMENTS: Rule = rule(
  "an object of columns and SQL expressions, each a string",
  (value) => TEXTS.accepts(value) && Object.keys(value as object).length > 0,
);
export const TIME: Rule = rule(
  "a Date, an ISO 8601 string or epoch milliseconds",
  (value) => !Number.isNaN(new Date(toTime(value as Timestamp) ?? Number.NaN).getTime()),
);

export const ABORT_RULES: Rules<AbortOptions> = {
  signal: rule(
    "an AbortSignal",
    (value) => typeof (value as AbortSignal | null)?.throwIfAborted === "function",
  ),
};
export const TABLE_RULES: Rules<TableOptions> = { storageOptions: TEXTS, memoryLimit: SIZE };
export const EXPRESSION_RULES: Rules<ExpressionOptions> = { ...ABORT_RULES, parameters: OBJECT };
export const COMMIT_RULES: Rules<CommitOptions> = {
  ...EXPRESSION_RULES,
  userMetadata: TEXT,
  transaction: OBJECT,
  compression: oneOf("snappy", "gzip", "zstd", "lz4", "none"),
};
export const COLUMN_RULES: Rules<ColumnOptions> = {
  extraColumns: oneOf("error", "ignore"),
  missingColumns: oneOf("fill", "error"),
};

export function invalidArgument(message: string, fix?: string): DeltaformError {
  return new DeltaformError("invalid-argument", message, { fix });
}

export function check(name: string, value: unknown, { expects, accepts }: Rule): void {
  if (!accepts(value)) throw invalidArgument(`${name} must be ${expects}.`);
}

export function checkOptional(name: string, value: unknown, wanted: Rule): void {
  if (value !== undefined) check(name, value, wanted);
}

/** `owner` is the method or option that takes these. */
export function checkOptions<Options extends object>(
  owner: string,
  options: Options,
  rules: Rules<Options>,
): void {
  check(`The options of ${owner}`, options, OBJECT);
  const known = Object.keys(rules);
  for (const [key, value] of Object.entries(options)) {
    if (!known.includes(key)) {
      throw invalidArgument(
        `${owner} has no option ${key}.`,
        didYouMean(key, known) ?? `It has ${known.join(", ")}.`,
      );
    }
    checkOptional(`The option ${key} of ${owner}`, value, rules[key as keyof Options]);
  }
}

/** Epoch milliseconds. */
export function toTime(time: Timestamp | undefined): number | undefined {
  if (typeof time === "string") return parseTime(time);
  if (typeof time === "number") return time;
  return isDate(time) ? time.getTime() : undefined;
}

/** Names given one by one or in an array, as Python's `*cols` takes them. */
export function columnNames(owner: string, given: readonly (string | readonly string[])[]): string[] {
  const names = given.flat();
  check(`The columns of ${owner}`, names, NAMES);
  return names;
}
