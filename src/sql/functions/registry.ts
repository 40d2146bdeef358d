import { closestMatch } from "../../core/suggest.js";
import { errorAt, type Place } from "../expression-error.js";
import type { SqlFunction } from "../typing/call.js";
import { ACCESS } from "./access.js";
import { ARITHMETIC } from "./arithmetic.js";
import { COMPARISONS } from "./comparison.js";
import { CONDITIONALS } from "./conditional.js";
import { DATETIME_ARITHMETIC } from "./datetime-arithmetic.js";

const FUNCTIONS: ReadonlyMap<string, SqlFunction> = new Map(
  [ACCESS, ARITHMETIC, COMPARISONS, CONDITIONALS, DATETIME_ARITHMETIC].flatMap(Object.entries),
);

export function takesLambda(name: string): boolean {
  return name === "transform";
}

export function findFunction(name: string, place: Place): SqlFunction {
  const definition = FUNCTIONS.get(name);
  if (definition) return definition;
  throw errorAt(
    place,
    "unsupported-function",
    `The function ${name} is not supported`,
    closestMatch(name, FUNCTIONS.keys()),
  );
}
