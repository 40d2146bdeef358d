import { stringify } from "lossless-json";

/** Indented JSON in which 64-bit integers keep every digit. */
export function renderJson(value: object): string {
  return stringify(value, undefined, 2) ?? "null";
}

export function renderJsonLine(value: object): string {
  return stringify(value) ?? "null";
}

/** A row's value on one line: text as it is, and anything else as JSON. */
export function renderValue(value: unknown): string {
  return typeof value === "string" ? value : (stringify(value) ?? "");
}
