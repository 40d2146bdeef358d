// Long text is shown as a line diff, and a comment that must be cut keeps the changed lines.
import fc from "fast-check";
import picocolors from "picocolors";
import { expect, test } from "vitest";
import { renderManifestDiff } from "../../src/cli/render/manifest-diff.js";
import { renderManifestDiffMarkdown } from "../../src/cli/render/markdown/manifest-diff.js";
import { lineDiff } from "../../src/core/line-diff.js";

const numbered = (count: number, text: (at: number) => string) =>
  Array.from({ length: count }, (_, at) => text(at)).join("\n");
const edit = (keys: object) => ({
  ...{ table: "t", action: "change", changes: [], settings: [], notes: [], hazards: [] },
  ...keys,
});
const sqlEdit = (job: string, from: string, to: string) =>
  edit({ job, settings: [{ key: "source.sql", from, to }] });
const diffOf = (...edits: object[]) => ({ formatVersion: 1, base: "0".repeat(40), edits, diagnostics: [] });
const bothFormats = (diff) => [
  renderManifestDiff(diff, picocolors.createColors(false)),
  renderManifestDiffMarkdown(diff, {}),
];

test("a diff has three lines of context, and marks what it leaves out", () => {
  const before = numbered(20, String);
  expect(lineDiff(before, before.replace("10", "ten"))).toEqual([
    ...["@@", " 7", " 8", " 9", "-10", "+ten", " 11", " 12", " 13", "@@"],
  ]);
  expect(lineDiff("a\r\nb\r\n", "a\nc")).toEqual([" a", "-b", "+c"]);
  expect(lineDiff(null, "a\nb\n")).toEqual(["+a", "+b"]);
});

test("taking a diff's removed lines from a text and adding its added ones gives the other text's lines", () => {
  const lines = fc.array(fc.constantFrom("a", "b", "", "@@", "-- note", "\\ x"), { maxLength: 15 });
  const property = fc.property(lines, lines, (before, after) => {
    const diff = lineDiff(`${before.join("\n")}\n`, `${after.join("\n")}\n`);
    const signed = (sign: string) => diff.flatMap((line) => (line[0] === sign ? line.slice(1) : []));
    const linesOf = (text: string[]) => text.join("\n").split("\n");
    expect([...linesOf(before), ...signed("+")].sort()).toEqual([...linesOf(after), ...signed("-")].sort());
  });
  fc.assert(property, { seed: 3, numRuns: 200 });
});

test("an edit at the end of long SQL is shown, and its start is not", () => {
  const sql = `${numbered(30, (at) => `  ${at} AS c${at},`)}\n  500 / 100 AS amount\n`;
  for (const text of bothFormats(diffOf(sqlEdit("load", sql, sql.replace("/ 100", "/ 10"))))) {
    expect(text).toMatch(/- +500 \/ 100 AS amount\n *\+ +500 \/ 10 AS amount\n/);
    expect(text).not.toMatch(/c1,|\\n/);
  }
});

test("every edit in one very long line is shown", () => {
  const sql = numbered(300, (at) => `${at} AS c${at},`).replaceAll("\n", " ");
  const edited = sql.replace("c100,", "first,").replace("c250,", "second,");
  for (const text of bothFormats(diffOf(sqlEdit("load", sql, edited)))) {
    expect(text.replace(/\n\+ +/g, "")).toMatch(/first,.*second,/);
    expect(text).not.toMatch(/c10,|c290,/);
  }
});

test("a comment drops other diffs and unchanged lines before any changed line of a job", () => {
  const sql = (word: string) =>
    numbered(400, (at) => (at % 10 === 5 ? `${word}${at}` : `same${at}`.padEnd(80, ".")));
  const column = (at: number) => ({ kind: "addColumn", column: `c${at}`, type: "string", nullable: true });
  const comment = renderManifestDiffMarkdown(
    diffOf(
      edit({ changes: Array.from({ length: 4000 }, (_, at) => column(at)) }),
      ...Array.from({ length: 20 }, (_, at) => sqlEdit(`job${at}`, sql("old"), sql("new"))),
    ),
    {},
  );
  expect(Buffer.byteLength(comment)).toBeLessThan(65_536);
  expect(comment.match(/^- +old\d+\n\+ +new\d+$/gm)).toHaveLength(20 * 40);
  expect(comment).not.toContain("same");
  expect(comment).toMatch(/Left out to fit a comment: [\d,]+ lines/);
});
