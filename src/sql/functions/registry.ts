// Every supported function and operator, by name.
import { didYouMean } from "../../core/suggest.js";
import { parseDataType } from "../data-type.js";
import { errorAt, type Place } from "../expression-error.js";
import type { SqlFunction } from "../typing/call.js";
import { ACCESS } from "./access.js";
import { ARITHMETIC } from "./arithmetic.js";
import { COLLECTIONS } from "./collections.js";
import { COMPARISONS } from "./comparison.js";
import { CONDITIONALS } from "./conditional.js";
import { DATETIMES } from "./datetime.js";
import { DATETIME_ARITHMETIC } from "./datetime-arithmetic.js";
import { DATETIME_TEXT } from "./datetime-text.js";
import { type Functions, named } from "./define.js";
import { ENCODINGS } from "./encodings.js";
import { HIGHER_ORDER } from "./higher-order.js";
import { JSON_FUNCTIONS } from "./json.js";
import { MATHS } from "./maths.js";
import { PATTERNS } from "./patterns.js";
import { STRINGS } from "./strings.js";

/** `int(x)` is short for `CAST(x AS int)`. */
const SHORT_CASTS: Functions = named(
  "boolean tinyint smallint int bigint float double decimal string binary date timestamp",
  (call) => {
    call.arity(1);
    return call.cast(call.arg(0), parseDataType(call.name).type);
  },
);

export const FUNCTIONS: ReadonlyMap<string, SqlFunction> = new Map(
  [
    ...[ACCESS, ARITHMETIC, COLLECTIONS, COMPARISONS, CONDITIONALS, DATETIMES, DATETIME_ARITHMETIC],
    ...[DATETIME_TEXT, ENCODINGS, HIGHER_ORDER, JSON_FUNCTIONS, MATHS, PATTERNS, SHORT_CASTS, STRINGS],
  ].flatMap((functions) => Object.entries(functions)),
);

/** What to do in place of functions that people often reach for. */
const ADVICE: readonly (readonly [RegExp, string])[] = [
  [
    /^(?:rand|randn|random|uuid|shuffle|monotonically_increasing_id)$/,
    "It would differ between plan and apply. Use an identity column, or a hash of the key.",
  ],
  [
    /^(?:sum|count|avg|mean|min|max|first|last|row_number|rank|lag|lead|explode)$/,
    "An expression sees one row. Use source.sql, or least and greatest.",
  ],
  [/json|variant/, "Use get_json_object, from_json, to_json, parse_json or variant_get."],
];

export function takesLambda(name: string): boolean {
  return Object.hasOwn(HIGHER_ORDER, name);
}

export function findFunction(name: string, place: Place): SqlFunction {
  const definition = FUNCTIONS.get(name);
  if (definition) return definition;
  const fix =
    ADVICE.find(([pattern]) => pattern.test(name))?.[1] ??
    didYouMean(
      name,
      [...FUNCTIONS.keys()].filter((known) => /^\w+$/.test(known)),
    ) ??
    "See docs/reference/expressions.md for the functions that are.";
  throw errorAt(place, "unsupported-function", `The function ${name.slice(0, 60)} is not supported`, fix);
}
