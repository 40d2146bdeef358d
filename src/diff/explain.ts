import { listSome } from "../core/text.js";
import { movesColumns, retypings } from "./column-pairs.js";
import type { Findings } from "./findings.js";
import type { Draft } from "./inputs.js";

const MOST_REASONS_SHOWN = 5;

/** Why the change is made the way it is, in whole sentences. */
export function explain(
  { pairs, hasFiles }: Draft,
  isNewTable: boolean,
  keepsFiles: boolean,
  findings: Findings,
): string | undefined {
  const isRetyped = pairs.kept.some((pair) => retypings(pair).some(({ from }) => from.kind !== "void"));
  const reshapes = isRetyped || movesColumns(pairs);
  const reasons = [...new Set(findings.rewriteReasons)];
  const sentences = [
    reasons.length > 0 && `Every data file is rewritten, because ${listReasons(reasons)}.`,
    reasons.length > 0 &&
      reasons.every((reason) => findings.widenings.has(reason)) &&
      "With the property delta.enableTypeWidening, only the metadata would change.",
    keepsFiles && isRetyped && "Type widening lets the existing files stay as they are.",
    !isNewTable && !hasFiles && reshapes && "The table has no data files, so only its metadata changes.",
    ...findings.notes,
  ];
  return sentences.filter(Boolean).join(" ") || undefined;
}

function listReasons(reasons: readonly string[]): string {
  return reasons.length > MOST_REASONS_SHOWN
    ? listSome(reasons, MOST_REASONS_SHOWN)
    : new Intl.ListFormat("en").format(reasons);
}
