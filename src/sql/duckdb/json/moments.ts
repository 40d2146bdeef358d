import type { SqlType } from "../../typing/sql-type.js";
import { parseText } from "../from-text.js";
import { matches, unmatched } from "./json-text.js";

/** What Spark may read as a date or time, though `parseText` does not. */
const OTHER_FORMS = [
  String.raw`^\s*[+-]?\d+\s*$`,
  String.raw`^\s*(?:T\d|\d\d?:)`,
  String.raw`GMT|:\d.*(?:[A-Ya-z]|[+-]\d\d:?\d\d:?\d)`,
];

/** A date or timestamp from text, null if it is none. It fails on a named zone, a bare time or a bare number. */
export function parseMoment(text: string, to: SqlType): string {
  const raise = unmatched("Only Spark can tell whether this is a date or time", text);
  return `coalesce(${parseText(text, to)}, CASE WHEN ${matches(text, OTHER_FORMS.join("|"))} THEN ${raise} END)`;
}
