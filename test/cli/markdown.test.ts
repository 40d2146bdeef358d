// The comment is rendered as a browser would get it, and judged by what it then holds.
import fc from "fast-check";
import MarkdownIt from "markdown-it";
import { expect, test } from "vitest";
import { renderPlanMarkdown } from "../../src/cli/render/markdown/plan.js";
import { sweepSize } from "../support/sweep.js";

const markdown = new MarkdownIt({ html: true, linkify: true });
const planOf = (steps: object[], diagnostics: object[] = []) => ({
  formatVersion: 1,
  id: "0".repeat(20),
  steps,
  diagnostics,
});

function planWith(text: string) {
  const position = { at: () => ({}) };
  const table = { name: text, ...position };
  const job = { name: text, target: text, source: { input: { kind: "path", root: `/project/${text}` } } };
  const steps = [
    {
      table: text,
      action: "create",
      changes: [{ kind: "addColumn", column: text, type: "long", nullable: true, comment: text }],
      hazards: [],
    },
    {
      ...{ table: text, job: text, action: "merge", reason: text, source: text },
      rows: { inserted: 1, updated: 0, deleted: 2 },
      sample: [{ change: "insert", after: { [text]: text } }],
      columnsChanged: { [text]: 1 },
      edit: [{ key: text, lines: [`-${text}`, `+${text}`] }],
      hazards: [{ code: "deletes-rows", message: `Deletes ${text} rows.`, allowed: true }],
    },
    { table: text, job: text, action: "sync", rows: null, notRehearsed: text, hazards: [] },
  ];
  const check = { table: text, name: text, rule: text, sample: [{ [text]: text }] };
  const checks = [{ ...check, severity: "error", failures: 1, passed: false }];
  const diagnostics = [
    { severity: "warning", code: "some-code", message: text, fix: text, file: text, line: 1 },
    { severity: "error", code: "check-failed", message: text, fix: text, file: text, line: 1 },
  ];
  return renderPlanMarkdown(
    { ...planOf(steps, diagnostics), checks },
    {
      project: { folder: "/project", environment: text, tables: [table], jobs: [job] },
    },
  );
}

const structureOf = (html: string) => html.replace(/<\/?code[^>]*>/g, "").match(/<[^>]*>/g);
const outsideCode = (html: string) => html.replace(/<code[^>]*>.*?<\/code>/gs, "").replace(/<[^>]*>/g, " ");

const PIECES = [
  ...[
    "<img src=x>",
    "</details>",
    "</code>",
    "-->",
    "<!--",
    "&lt;",
    "@team",
    "#12",
    "GH-1",
    ":smile:",
    "www.a.bc",
    "http://a.bc",
    "a@b.cd",
  ],
  ...[
    "`",
    "``",
    "```",
    "~~~",
    "|",
    "\\|",
    "\\",
    "\n",
    "\r",
    "\n\n",
    "    ",
    "*",
    "_",
    "$",
    "[a](b)",
    "![a]",
    "# ",
    "> ",
    "1.",
    '"',
    "]",
    ")",
  ],
  ...["\u001b[31m", "\u202e", "\u0000", "\u2028", "deadbeef", "end", "%%", "word", " "],
];

test("whatever names, comments and values hold, they stay text", () => {
  const expected = structureOf(markdown.render(planWith("plain")));
  const texts = fc
    .array(fc.constantFrom(...PIECES), { minLength: 1, maxLength: 6 })
    .map((pieces) => pieces.join(""));
  const property = fc.property(texts, (text) => {
    const comment = planWith(text);
    const html = markdown.render(comment);
    expect(structureOf(html)).toEqual(expected);
    expect(outsideCode(html)).not.toMatch(/@|#\d|GH-1|:smile:|www\.|http:|deadbeef|\$/);
    expect(comment.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e\u2028]/u);
    const labels = /```mermaid\n(.*?)\n```/s.exec(comment)[1].match(/"[^"]*"/g);
    expect(labels).toEqual(Array(3).fill(expect.stringMatching(/^"([\w.-]|#\d+;)+"$/)));
  });
  fc.assert(property, { seed: 8, numRuns: sweepSize({ slice: 500, full: 20_000 }) });
});

test("hazards come first, then the summary, the diffs and the graph", () => {
  const comment = planWith("plain");
  const places = ["<!-- deltaform:plan -->", "deletes-rows", "| Table |", "<details>", "```mermaid"].map(
    (part) => comment.indexOf(part),
  );
  expect(places[0]).toBe(0);
  expect(places).toEqual(places.toSorted((left, right) => left - right));
});

test.each([
  [20, 2000],
  [400, 30],
  [2000, 3],
])("%i tables of %i columns fit a comment, with every hazard", (tables, width) => {
  const steps = Array.from({ length: tables }, (_, index) => ({
    table: `sales.t${index}`,
    action: "alter",
    changes: Array.from({ length: width }, (_, at) => ({
      kind: "addColumn",
      column: `列${at}`,
      type: "string",
      nullable: true,
    })),
    hazards: [
      { code: "drops-column", message: `Column fax${index} is dropped, with its values.`, allowed: true },
    ],
  }));
  steps.at(-1).hazards.push({ code: "rewrites-data", message: "Rewrites 1 file.", allowed: false });
  const comment = renderPlanMarkdown(planOf(steps));
  expect(Buffer.byteLength(comment)).toBeLessThan(65_536);
  const hazards = comment.slice(comment.indexOf("hazards"), comment.indexOf("To let through"));
  expect(steps.map(({ table }) => table).filter((table) => !hazards.includes(`\`${table}\``))).toEqual([]);
  expect(hazards).toContain("rewrites-data");
  expect(comment).toContain("Left out to fit a comment");
  expect(comment.split("<details>").length).toBe(comment.split("</details>").length);
});
