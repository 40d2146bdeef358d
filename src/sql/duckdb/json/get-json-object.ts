// Spark's `get_json_object`.
import { duckString } from "../../duckdb-text.js";
import { EVERY_ELEMENT, type PathStep } from "../../syntax/json-path.js";
import { bind, lambda, lambda2 } from "../sharing.js";
import { copiedJson, joined, whenJson, withSurrogateEscapes } from "./json-text.js";

/** The path has at most one `EVERY_ELEMENT`. */
export function getJsonObject(text: string, path: readonly (PathStep | typeof EVERY_ELEMENT)[]): string {
  const steps = path.filter((step) => step !== EVERY_ELEMENT);
  const every = path.indexOf(EVERY_ELEMENT);
  const found =
    every < 0 ? oneValue(text, steps) : eachValue(text, steps.slice(0, every), steps.slice(every));
  const leniency = { singleQuotes: true, controlCharacters: true, ignoresScalars: path.length > 0 };
  return whenJson(text, leniency, found, "NULL");
}

/** A string comes without its quotes. */
function oneValue(json: string, steps: readonly PathStep[]): string {
  return bind(
    `CAST(json(${valuesAt(json, steps)}[1]) AS VARCHAR)`,
    (value) =>
      `CASE WHEN starts_with(${value}, '"') THEN json_extract_string(${value}, '$') ELSE ${bind(copiedJson(value), withSurrogateEscapes)} END`,
  );
}

/** Several values make an array, but a lone one does not. */
function eachValue(json: string, before: readonly PathStep[], after: readonly PathStep[]): string {
  const inArray = lambda((array) => {
    const values = `list_transform(json_extract(${array}, '$[*]'), ${lambda((element) => `${valuesAt(element, after)}[1]`)})`;
    return bind(`list_filter(${values}, ${lambda((value) => `${value} IS NOT NULL`)})`, (found) => {
      const items = joined(found, ",");
      return `CASE len(${found}) WHEN 0 THEN NULL WHEN 1 THEN ${items} ELSE '[' || ${items} || ']' END`;
    });
  });
  return bind(`list_any_value(list_transform(${valuesAt(json, before)}, ${inArray}))`, copiedJson);
}

/** A list, because a key may repeat, and Spark then takes the first member in which the path leads to a value. */
function valuesAt(json: string, steps: readonly PathStep[]): string {
  return steps.reduce<string>(
    (values, step) => `flatten(list_transform(${values}, ${lambda((value) => childrenAt(value, step))}))`,
    `[CAST(${json} AS VARCHAR)]`,
  );
}

/** A null member counts as absent, but a null element does not. */
function childrenAt(json: string, step: PathStep): string {
  if (typeof step === "number")
    return `CAST(json_extract(${json}, '$[*]')[${step + 1}:${step + 1}] AS VARCHAR[])`;
  return bind(`json_keys(${json})`, (keys) => {
    const isWanted = lambda2(
      (value, index) => `${keys}[${index}] = ${duckString(step)} AND ${value} <> 'null'`,
    );
    return `list_filter(CAST(json_extract(${json}, '$.*') AS VARCHAR[]), ${isWanted})`;
  });
}
