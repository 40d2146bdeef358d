import { createRequire } from "node:module";

/** Stands for unchanged lines that are left out. */
export const GAP: string = "@@";

const CONTEXT_LINES = 3;
/** Comparing takes time in proportion to the square of this. Past it, all lines show as replaced. */
const MAX_CHANGED_LINES = 2000;

/**
 * The lines of a unified diff: each starts with "+", "-" or a space, or is `GAP`. Null stands for no text.
 * The kind of line break makes no difference, nor does one at the end.
 */
export function lineDiff(from: string | null, to: string | null): string[] {
  const [before, after] = [linesOf(from), linesOf(to)];
  const replaced = [...before.map((line) => `-${line}`), ...after.map((line) => `+${line}`)];
  if (before.length === 0 || after.length === 0) return replaced;
  // Loaded on first use, and without `import()`, since renderers cannot wait.
  const { structuredPatch }: typeof import("diff") = createRequire(import.meta.url)("diff");
  const options = { context: CONTEXT_LINES, maxEditLength: MAX_CHANGED_LINES };
  const patch = structuredPatch("", "", `${before.join("\n")}\n`, `${after.join("\n")}\n`, "", "", options);
  if (!patch) return replaced;
  const last = patch.hunks.at(-1);
  return [
    ...patch.hunks.flatMap(({ oldStart, lines }) => (oldStart > 1 ? [GAP, ...lines] : lines)),
    ...(last && last.oldStart + last.oldLines <= before.length ? [GAP] : []),
  ];
}

function linesOf(text: string | null): string[] {
  return text === null ? [] : text.replace(/\r?\n$/, "").split(/\r?\n/);
}
