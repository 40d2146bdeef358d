import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import MarkdownIt from "markdown-it";
import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { load, table } from "../manifest/support.js";

function markdownFiles(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (/^(\..*|node_modules|dist)$/.test(entry.name)) return [];
    if (entry.isDirectory()) return markdownFiles(path);
    return path.endsWith(".md") ? path : [];
  });
}

const markdown = new MarkdownIt({ html: true });
const pages = new Map(
  markdownFiles(".").map((path) => [path, markdown.parse(readFileSync(path, "utf8"), {})]),
);

/** The anchors that GitHub gives a page's headings. It numbers those that repeat. */
function anchorsOf(tokens) {
  const slugs = tokens
    .filter((_, index) => tokens[index - 1]?.type === "heading_open")
    .map(({ children }) => children.map(({ content }) => content).join(""))
    .map((title) =>
      title
        .toLowerCase()
        .replace(/[^\p{L}\p{N} _-]/gu, "")
        .replaceAll(" ", "-"),
    );
  return slugs.map((slug, index) => {
    const repeats = slugs.slice(0, index).filter((earlier) => earlier === slug).length;
    return repeats === 0 ? slug : `${slug}-${repeats}`;
  });
}

const links = [...pages].flatMap(([page, tokens]) =>
  tokens
    .flatMap(({ children }) => children ?? [])
    .flatMap((token) => token.attrGet("href") ?? token.attrGet("src") ?? [])
    .filter((href) => !URL.canParse(href))
    .map((href) => {
      const [path, anchor] = href.split("#").map(decodeURIComponent);
      return { page, href, target: path ? join(dirname(page), path) : page, anchor };
    }),
);

test("every relative link leads to a file, and every anchor to a heading", () => {
  const resolves = ({ target, anchor }) =>
    anchor === undefined ? existsSync(target) : anchorsOf(pages.get(target) ?? []).includes(anchor);
  expect(links.length).toBeGreaterThan(100);
  expect(links.filter((link) => !resolves(link)).map(({ page, href }) => `${page}: ${href}`)).toEqual([]);
});

test("the README lists every page of the manual", () => {
  const listed = links.filter(({ page }) => page === "README.md").map(({ target }) => target);
  expect([...pages.keys()].filter((page) => page.startsWith("docs/") && !listed.includes(page))).toEqual([]);
});

test("every YAML sample parses, and those that are whole documents validate", async () => {
  const samples = [...pages].flatMap(([page, tokens]) =>
    tokens
      .filter(({ type, info }) => type === "fence" && info === "yaml")
      .map(({ content, map }) => ({ place: `${page}:${map[0] + 1}`, content })),
  );
  let validated = 0;
  for (const { place, content } of samples) {
    const parsed = parseAllDocuments(content);
    expect
      .soft(
        parsed.flatMap(({ errors }) => errors),
        place,
      )
      .toEqual([]);
    const documents = parsed.map((document) => document.toJS());
    if (!documents.some(({ apiVersion }) => apiVersion)) continue;

    // A sample may show a job without its table, or environments without a default.
    const targets = new Set(documents.flatMap(({ target }) => target ?? []));
    const undeclared = [...targets].filter((target) => !documents.some(({ name }) => name === target));
    const [environment] = documents.flatMap(({ environments = {} }) => Object.keys(environments));
    const { diagnostics } = await load(content + undeclared.map((name) => table(name)).join(""), {
      environment,
    });
    expect.soft(diagnostics, place).toEqual([]);
    validated++;
  }
  expect(validated).toBeGreaterThan(10);
});
