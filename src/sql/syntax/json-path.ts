// Paths such as `$.items[0]['unit price']`. Spark has one grammar for JSON text and another for variants.

export const EVERY_ELEMENT: unique symbol = Symbol("[*]");

/** A key, or an index from 0. */
export type PathStep = string | number;

// Spark skips blanks before a name, so a name that starts with one is left out here.
const JSON_STEP = /\.([^.[\s*][^.[]*)|\['(?!\*')([^'\s][^']*)'\]|\[(\d{1,9}|\*)\]/gy;
const VARIANT_STEP = /\.([^.[\s][^.[]*)|\[(?:'(?!\s)([^']*)'|"(?!\s)([^"]*)")\]|\[(\d{1,9})\]/gy;

/** A path of `get_json_object`; undefined if it is none. */
export function parseJsonPath(path: string): (PathStep | typeof EVERY_ELEMENT)[] | undefined {
  return stepsOf(path, JSON_STEP)?.map(
    ([, bare, quoted, index]) => bare ?? quoted ?? (index === "*" ? EVERY_ELEMENT : Number(index)),
  );
}

/** A path of `variant_get`; undefined if it is none. */
export function parseVariantPath(path: string): PathStep[] | undefined {
  return stepsOf(path, VARIANT_STEP)?.map(
    ([, bare, single, double, index]) => bare ?? single ?? double ?? Number(index),
  );
}

function stepsOf(path: string, step: RegExp): RegExpExecArray[] | undefined {
  const steps = [...path.slice(1).matchAll(step)];
  return `$${steps.map(([text]) => text).join("")}` === path ? steps : undefined;
}
