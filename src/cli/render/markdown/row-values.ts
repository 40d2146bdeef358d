// A comment is mailed and kept, and has more readers than the lake. So it quotes no row unless a sample is asked for.
import type { Diagnostic } from "../../../core/diagnostics.js";

/** For each code whose message may quote a row, what to say in its place. */
const SUMMARIES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    "ambiguous-binary": "A binary value could be hex or Base64.",
    "ambiguous-date": "A date can be read in more than one way.",
    "ambiguous-number": "A number can be read in more than one way.",
    "arithmetic-overflow": "A result is too large for its type.",
    "broken-history": "The table's history of a key is unsound.",
    "constraint-violated": "A row breaks a constraint.",
    "division-by-zero": "An expression divides by zero.",
    "duplicate-key": "The same key occurs more than once.",
    "generated-value-mismatch": "A row disagrees with a generated column.",
    "header-looks-like-data": "The line that is read as the header looks like a row of data.",
    "invalid-cast": "A value cannot be cast.",
    "invalid-index": "An index is out of range.",
    "invalid-map": "A map cannot be built from a row's values.",
    "invalid-partition-value": "A value does not fit its partition column.",
    "late-rows": "The source has changes that are older than their key's history.",
    "legacy-calendar": "A date is in the legacy calendar.",
    "lossy-value": "A value cannot be kept exactly.",
    "malformed-json": "A source file is not valid JSON, or holds something other than objects.",
    "multiple-matches": "Several source rows match one row of the table.",
    "not-null-violated": "A row has no value for a NOT NULL column.",
    "outside-prune": "A new row lies outside the merge's prune condition.",
    "outside-replace-where": "A row lies outside replaceWhere.",
    "query-failed": "A query failed.",
    "spark-error": "Spark failed.",
    "unordered-rows": "A source row has no value to be ordered by.",
    "value-does-not-fit": "A value does not fit its column.",
    "value-too-long": "A value is too long for its column.",
  }),
);

/** Messages that share a code with those above, but count rows or speak of a manifest. */
const QUOTES_NO_ROW = /^(In table \S+, [\d,]+ rows? |The key \S+ is already set on line \d+\.$)/;

/** The parts of a message that stand before and after its values, and are worth keeping. */
const FRAMES: readonly (readonly [RegExp, string])[] = [
  [
    /^(Column .*? (?:on line \d+ of|in) .*?) holds .*(, which does not fit the type \w+(?:\([\d,]+\))?)[.:].*$/s,
    "$1 holds a value$2.",
  ],
  [/^A row with .*( breaks constraint .*| has no value for .*, which is NOT NULL\.)$/s, "A row$1"],
];

/** Any message may end by counting a source's bad rows and listing the first. Only the count is kept. */
const BAD_ROWS = /\n([\d,]+ of the source's [\d,]+ rows? (?:is|are) bad \([^)]*\)).*$/s;

export function withoutRowValues(diagnostic: Diagnostic): Diagnostic {
  const badRows = BAD_ROWS.exec(diagnostic.message);
  const message = diagnostic.message.slice(0, badRows?.index);
  const summary = QUOTES_NO_ROW.test(message) ? undefined : SUMMARIES.get(diagnostic.code);
  if (summary === undefined && !badRows) return diagnostic;
  const frame = FRAMES.find(([pattern]) => pattern.test(message));
  const said = frame ? message.replace(...frame) : (summary ?? message);
  return { ...diagnostic, message: `${said}${badRows ? ` ${badRows[1]}.` : ""} The log has the details.` };
}
