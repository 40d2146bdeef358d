import { expect } from "vitest";
import { loadProject } from "../../src/manifest/load-project.js";
import { temporaryFolder, writeFiles } from "../support/folders.js";

const document = (kind: string, body: string) => `---\napiVersion: deltaform/v1\nkind: ${kind}\n${body}\n`;

export const project = (body: string) => document("Project", body);
export const template = (name: string, body = "") => document("Template", `name: ${name}\n${body}`);
export const table = (name: string, body = "") => document("Table", `name: ${name}\n${body}`);
export const view = (name: string, body: string) => document("View", `name: ${name}\n${body}`);
export const job = (name: string, body: string, target = "orders") =>
  document("Job", `name: ${name}\ntarget: ${target}\n${body}`);

export const COLUMNS = `columns:
  - { name: id, type: long }
  - { name: amount, type: "decimal(12,2)" }
  - { name: day, type: date }
  - { name: address, type: "struct<zip:string>" }
`;
export const ORDERS = table("orders", COLUMNS);

/** Text is the project's one file. */
export function load(files, options = {}, folder = temporaryFolder()) {
  writeFiles(folder, typeof files === "string" ? { "main.yaml": files } : files);
  return loadProject(folder, { env: {}, ...options });
}

export async function loadValid(files, options = {}, folder = temporaryFolder()) {
  const { project, diagnostics } = await load(files, options, folder);
  expect(diagnostics).toEqual([]);
  return project;
}

/**
 * Each » in the text marks where a diagnostic must point, and each has a [code, part of its fix] pair.
 * No other diagnostic may appear.
 */
export async function expectMistakes(marked, expected, options = {}, folder = temporaryFolder()) {
  const files = Object.entries(typeof marked === "string" ? { "main.yaml": marked } : marked);
  const positions = files.flatMap(([file, text]) =>
    text.split("\n").flatMap((line, index) =>
      [...line.matchAll(/»/g)].map((mark, earlier) => ({
        file,
        line: index + 1,
        column: mark.index - earlier + 1,
      })),
    ),
  );
  const plain = Object.fromEntries(files.map(([file, text]) => [file, text.replaceAll("»", "")]));
  const { project, diagnostics } = await load(plain, options, folder);
  expect(diagnostics).toMatchObject(
    expected.map(([code, fix], index) => ({
      severity: "error",
      code,
      ...positions[index],
      fix: expect.stringContaining(fix),
    })),
  );
  expect(positions).toHaveLength(expected.length);
  expect(project).toBeUndefined();
  return diagnostics;
}
