// delta-rs stores a name that has capitals or spaces in double quotes, which in Spark SQL make a string.
import type { SourcePosition } from "../core/diagnostics.js";
import { quoteName, type StructType } from "../delta/types.js";
import type { Findings } from "./findings.js";

/** Matching all three kinds keeps double quotes inside the other two from counting. */
const QUOTED = /`[^`]*`|'(?:[^'\\]|\\.)*'|"[^"]*"/gs;

export function quotesName(expression: string, name: string): boolean {
  return !/^[a-z_][a-z\d_]*$/.test(name) && (expression.match(QUOTED)?.includes(`"${name}"`) ?? false);
}

export function warnOfQuotedNames(
  constraint: string,
  expression: string,
  schema: StructType,
  position: SourcePosition,
  findings: Findings,
): void {
  const names = schema.fields.map(({ name }) => name).filter((name) => quotesName(expression, name));
  if (names.length === 0) return;
  const repaired = expression.replace(QUOTED, (quoted) => {
    const name = quoted.slice(1, -1);
    return quoted.startsWith('"') && names.includes(name) ? quoteName(name) : quoted;
  });
  findings.warn(
    position,
    "quoted-column-name",
    `In the constraint ${constraint} (${expression}) of table ${findings.manifest.name}, delta-rs reads "${names[0]}" as a column, but Spark and deltaform read it as text.`,
    `For the column, declare the constraint as ${JSON.stringify(repaired)}. For text, use single quotes.`,
  );
}
