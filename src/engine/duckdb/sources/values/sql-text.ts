import { duckString } from "../../../../sql/duckdb-text.js";

const LONGEST_LIST = 16;

export function matches(text: string, pattern: string): string {
  return `regexp_full_match(${text}, ${duckString(pattern)})`;
}

/** Works out `value` once under a name. DuckDB shares no work between the branches of a CASE. */
export function bind(name: string, value: string, body: string): string {
  return `list_transform([${value}], lambda ${name}: ${body})[1]`;
}

/** Without the spaces around it, and with typographic digits, signs and spaces made plain. */
export function plainText(text: string): string {
  const from = "０１２３４５６７８９．，－−–’\u00a0\u202f\u2009\u3000\t\r\n";
  const to = "0123456789.,---'       ";
  return `lower(trim(translate(${text}, ${duckString(from)}, ${duckString(to)})))`;
}

export function isOneOf(piece: string, pieces: readonly number[]): string {
  if (pieces.length === 0) return "false";
  if (pieces.length <= LONGEST_LIST) return `${piece} IN (${pieces.join(", ")})`;
  // Inside a lambda, IN compares with each item in turn.
  const size = pieces.reduce((most, index) => Math.max(most, index)) + 2;
  const bits = Buffer.alloc(size, "0");
  for (const index of pieces) bits.write("1", index);
  return `get_bit('${bits}'::BIT, least(${piece}, ${size - 1})::INTEGER) = 1`;
}
