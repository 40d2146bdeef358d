import { formatNumber, plural } from "../../core/text.js";
import type { Separated } from "../../engine/screening.js";

/** The bad rows that a message lists. */
export const LISTED_BAD_ROWS: number = 10;

export type BadRows = Omit<Separated, "good">;

interface Listed {
  readonly file: string | null;
  readonly line: number | null;
  readonly reason: string;
}

export function countOf({ counts }: BadRows): number {
  return [...counts.values()].reduce((sum, count) => sum + count, 0);
}

/** Counts the bad rows by their codes, and lists the first ones, each on a line. */
export async function describeBadRows(found: BadRows): Promise<string> {
  const count = countOf(found);
  const causes = [...found.counts]
    .sort(([, left], [, right]) => right - left)
    .map(([code, rows]) => `${code}: ${formatNumber(rows)}`);
  const lines = [
    `${formatNumber(count)} of the source's ${plural(found.rowsRead, "row")} ${count === 1 ? "is" : "are"} bad (${causes.join(", ")})${count > LISTED_BAD_ROWS ? `. The first ${LISTED_BAD_ROWS}` : ""}:`,
  ];
  const columns = ["file", "line", "reason"];
  for await (const batch of found.bad.jsonLines({ columns, limit: LISTED_BAD_ROWS })) {
    for (const { file, line, reason } of batch.map((text) => JSON.parse(text) as Listed))
      lines.push(`  ${file === null ? "" : `${file}:${line}: `}${reason.replace(/\s*[\r\n]\s*/g, " ")}`);
  }
  return lines.join("\n");
}
