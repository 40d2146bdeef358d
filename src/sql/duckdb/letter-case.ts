// Spark changes case by Unicode's full rules (ß becomes SS); DuckDB changes one character at a time.
import { duckString } from "../duckdb-text.js";
import { lambda } from "./sharing.js";

/** Every letter whose capital is several letters lies in one of these ranges. */
const EXPANDING_RANGES: readonly (readonly [number, number])[] = [
  [0xdf, 0x587],
  [0x1e96, 0x1ffc],
  [0xfb00, 0xfb17],
];

const CASED: string = String.raw`\p{Lu}\p{Ll}\p{Lt}`;
const IGNORABLE: string = String.raw`\p{Mn}\p{Me}\p{Cf}\p{Lm}\p{Sk}'.:’·`;

let expansions: { letters: string; capitals: string } | undefined;

function findExpansions(): { letters: string; capitals: string } {
  const letters = EXPANDING_RANGES.flatMap(([first, last]) =>
    Array.from({ length: last - first + 1 }, (_, index) => String.fromCharCode(first + index)),
  ).filter((letter) => letter.toUpperCase().length > 1);
  return { letters: letters.join(""), capitals: letters.map((letter) => letter.toUpperCase()).join(" ") };
}

export function upperSql(sql: string): string {
  expansions ??= findExpansions();
  const { letters, capitals } = expansions;
  const capital = lambda(
    (letter) =>
      `coalesce(string_split('${capitals}', ' ')[instr('${letters}', ${letter})], upper(${letter}))`,
  );
  const byLetter = `list_aggregate(list_transform(string_split(${sql}, ''), ${capital}), 'string_agg', '')`;
  return `CASE WHEN regexp_matches(${sql}, '[${letters}]') THEN ${byLetter} ELSE upper(${sql}) END`;
}

/** Unicode's special cases: İ keeps its dot, and Σ becomes ς at the end of a word. */
export function lowerSql(sql: string): string {
  const finalSigma = duckString(`([${CASED}][${IGNORABLE}]*)Σ([${IGNORABLE}]*(?:$|[^${CASED}${IGNORABLE}]))`);
  const special = String.raw`replace(regexp_replace(${sql}, ${finalSigma}, '\1ς\2', 'g'), 'İ', 'i' || chr(775))`;
  return `lower(CASE WHEN strlen(${sql}) = length(${sql}) THEN ${sql} ELSE ${special} END)`;
}
