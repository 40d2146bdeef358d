// Validates a document against the JSON Schema, and turns ajv's errors into messages with a position and a fix.
import type { ErrorObject } from "ajv";
import { closestMatch, didYouMean } from "../../core/suggest.js";
import { usesEach } from "../for-each.js";
import { EXPLICIT_HAZARDS } from "../hazard-codes.js";
import { Value } from "../yaml/value.js";
import { type Validator, validateJob, validateProject, validateTable, validateView } from "./validators.js";

export type Kind = "Project" | "Template" | "Table" | "View" | "Job";

const VALIDATORS: Readonly<Record<Kind, Validator>> = {
  Project: validateProject,
  Template: validateTable,
  Table: validateTable,
  View: validateView,
  Job: validateJob,
};

const TYPE_WORDS: Readonly<Record<string, string>> = {
  object: "a map of keys",
  array: "a list",
  boolean: "true or false",
  integer: "a whole number",
  string: "text",
};

/** The names that other tools use for our keys, for "Did you mean" suggestions. */
const SYNONYMS: Readonly<Record<string, string>> = {
  partitionedBy: "partitionBy",
  partitions: "partitionBy",
  schema: "columns",
  comment: "description",
  description: "comment",
  path: "location",
  tblproperties: "properties",
  condition: "if",
  primaryKey: "keys",
  query: "sql",
  filter: "where",
  sep: "delimiter",
  separator: "delimiter",
};

/** The document's kind; undefined, and reported, when it has none that we know. */
export function readKind(document: Value): Kind | undefined {
  if (document.content.kind !== "map") {
    const fix = "Write each manifest as lines of key: value, with --- between two manifests.";
    return document.error(
      "wrong-type",
      `A manifest is a map of keys, but this is ${describe(document)}.`,
      fix,
    );
  }
  const kind = document.get("kind");
  const kinds = Object.keys(VALIDATORS);
  const text = kind.text() ?? "";
  if (kinds.includes(text)) return text as Kind;
  const fix = `Set kind to one of ${kinds.join(", ")}.`;
  if (kind.isWritten)
    return kind.error("unknown-kind", `"${text}" is not a kind of manifest.`, didYouMean(text, kinds) ?? fix);
  const isStray = !document.get("apiVersion").isWritten;
  return kind.error(
    "missing-key",
    "This document has no kind.",
    isStray ? `${fix} Or remove the --- above it.` : fix,
  );
}

/** Reports every mistake and rejects the values at fault, so that what remains has the schema's shape. */
export function checkSchema(document: Value, kind: Kind): void {
  report(document, kind, () => true);
}

/** The same for a document that templates or `forEach` will complete: keys may be missing, and `${each}` may be anything. */
export function checkPartly(document: Value, kind: Kind): void {
  report(document, kind, ({ keyword, params }, value) =>
    keyword === "required"
      ? value === document && ["apiVersion", "name"].includes(params.missingProperty)
      : !usesEach(value),
  );
}

/** A template holds the keys of a table or those of a job. It is taken for the one that fits it better. */
export function isJobTemplate(template: Value): boolean {
  const unknownKeys = (validate: Validator): number =>
    errorsOf(template, validate).filter((error) => isUnknownKey(error) && error.instancePath === "").length;
  return unknownKeys(validateJob) < unknownKeys(validateTable);
}

function errorsOf(document: Value, validate: Validator): readonly ErrorObject[] {
  return validate(toPlain(document)) ? [] : (validate.errors ?? []);
}

function isUnknownKey({ keyword }: ErrorObject): boolean {
  return keyword === "additionalProperties";
}

function report(document: Value, kind: Kind, counts: (error: ErrorObject, value: Value) => boolean): void {
  const errors = errorsOf(
    document,
    VALIDATORS[kind === "Template" && isJobTemplate(document) ? "Job" : kind],
  );
  // Unknown keys are reported first, so that a misspelt key is not also reported as missing.
  for (const error of [...errors.filter(isUnknownKey), ...errors.filter((other) => !isUnknownKey(other))]) {
    const steps = error.instancePath.split("/").slice(1);
    const value = document.get(...steps.map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~")));
    if (value.isUsable && counts(error, value))
      explain(error, value, value === document ? `a ${kind}` : value.key);
  }
}

function toPlain(value: Value): unknown {
  return value.list(toPlain) ?? value.record(toPlain) ?? value.scalar?.parsed ?? null;
}

function explain(error: ErrorObject, value: Value, subject: string): void {
  const { keyword, params, parentSchema = {} } = error;
  switch (keyword) {
    case "additionalProperties":
      rejectKey(value, params.additionalProperty, Object.keys(parentSchema.properties), subject);
      break;
    case "required":
      reportMissing(value, params.missingProperty, parentSchema.properties[params.missingProperty], subject);
      break;
    case "enum":
      rejectChoice(value, params.allowedValues.map(String));
      break;
    case "minimum":
    case "maximum": {
      const bound = `${keyword === "minimum" ? "at least" : "at most"} ${params.limit}`;
      value.reject("invalid-value", `${subject} cannot be ${value.text()}.`, `Make it ${bound}.`);
      break;
    }
    case "minItems":
    case "minProperties":
      value.reject("empty-value", `${subject} is empty.`, "Give it at least one entry.");
      break;
    case "maxItems":
      value.reject("invalid-value", `${subject} has too many entries.`, `Give it at most ${params.limit}.`);
      break;
    default:
      rejectType(value, [parentSchema.type].flat(), parentSchema.title);
  }
}

function rejectKey(map: Value, key: string, known: readonly string[], subject: string): void {
  const value = map.get(key);
  const meant = closestMatch(key, known) ?? known.find((candidate) => candidate === SYNONYMS[key]);
  const fix = meant ? `Did you mean ${meant}?` : `Remove it, or use one of ${known.join(", ")}.`;
  value.keyError("unknown-key", `${key} is not a key of ${subject}.`, fix);
  if (map.content.kind !== "map") return;
  map.content.entries.delete(key);
  if (meant && !map.get(meant).isWritten) {
    map.content.entries.set(meant, new Value({ kind: "rejected" }, { ...value.place, key: meant }));
  }
}

function reportMissing(
  map: Value,
  key: string,
  schema: { description: string; enum?: string[] },
  subject: string,
): void {
  if (map.get(key).isWritten) return;
  if (key === "apiVersion") {
    map.error("invalid-api-version", "This document has no apiVersion.", "Add apiVersion: deltaform/v1.");
    return;
  }
  const fix = schema.enum
    ? `Set ${key} to one of ${schema.enum.join(", ")}.`
    : `Add ${key}. ${schema.description}`;
  map.error("missing-key", `The key ${key} is missing from ${subject}.`, fix);
}

function rejectChoice(value: Value, choices: readonly string[]): void {
  const { key } = value;
  const text = value.text() ?? "";
  const message = `${key} cannot be ${describe(value)}.`;
  const fix = choices.length === 1 ? `Write ${key}: ${choices[0]}.` : `Use one of ${choices.join(", ")}.`;
  if (key === "apiVersion") value.reject("invalid-api-version", message, fix);
  else
    value.reject(
      "invalid-value",
      message,
      adviceOn(key, text) ?? (choices.includes(text) ? undefined : didYouMean(text, choices)) ?? fix,
    );
}

function adviceOn(key: string, text: string): string | undefined {
  if (key === "allow" && text === "empties-table")
    return "Pass --allow empties-table to the one run that needs it.";
  if (key === "allow" && EXPLICIT_HAZARDS.some((code) => code === text)) {
    return "Remove it: the manifest spells this hazard out, so it needs no approval.";
  }
  if (key === "compression" && /^(bzip2|zip|tar|tar\.gz)$/.test(text)) {
    return `Parquet has no ${text} codec. Use zstd for small files, or snappy for speed.`;
  }
  if (key === "mode" && /^(upsert|scd1)$/i.test(text)) return "Use mode: merge, with merge: { keys: [...] }.";
  return undefined;
}

function rejectType(value: Value, types: readonly string[], title: string | undefined): void {
  const isText = types.includes("string");
  const wanted = isText && title ? title : types.flatMap((type) => TYPE_WORDS[type] ?? []).join(", or ");
  const message = `${value.key} takes ${wanted}, but this is ${describe(value)}.`;
  const text = value.text();
  let fix = `Give it ${wanted}.`;
  if (value.textOrNull() === null)
    fix = `Give it a value, or remove it.${isText ? ' For the word null, write "null".' : ""}`;
  else if (text !== undefined && types.includes("array")) fix = `Write it as a list: [${text}]`;
  else if (isText && !value.scalar && !types.includes("object"))
    fix = "Give one value. If it is text with brackets or a colon, put it in quotes.";
  else if (!isText && typeof value.scalar?.parsed === "string" && /^(true|false|\d+)$/.test(text ?? ""))
    fix = `Give it ${wanted}, without quotes.`;
  value.reject("wrong-type", message, fix);
}

function describe(value: Value): string {
  if (value.content.kind === "list") return "a list";
  if (value.content.kind === "map") return "a map";
  const text = value.text();
  return text === undefined ? "empty" : JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}
