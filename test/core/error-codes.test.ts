import { readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { errorIndex, indexFile } from "../../scripts/document-errors.mjs";
import { ERROR_CODES } from "../../src/core/error-codes.js";
import released from "./released-codes.json";

const entries = Object.values(ERROR_CODES).flatMap((topic) => Object.entries(topic));
const codes = entries.map(([code]) => code);
const sources = readdirSync("src", { recursive: true, encoding: "utf8" })
  .filter(
    (path) => path.endsWith(".ts") && !path.endsWith(".d.ts") && path !== join("core", "error-codes.ts"),
  )
  .map((path) => readFileSync(join("src", path), "utf8"))
  .join("\n");

test("the index of codes is current (node scripts/document-errors.mjs writes it)", () => {
  // Biome pads the cells afterwards.
  const unpadded = (text) => text.replace(/ +\|/g, " |").replace(/-{3,}/g, "---");
  expect(unpadded(readFileSync(indexFile, "utf8"))).toBe(errorIndex(ERROR_CODES));
});

test("every released code is still listed", () => {
  expect(released.filter((code) => !codes.includes(code))).toEqual([]);
});

test("every listed code is used", () => {
  expect(codes.filter((code) => !sources.includes(`"${code}"`))).toEqual([]);
});

test("each code is listed once, in kebab case, with a sentence that fits in a table's cell", () => {
  expect(codes.filter((code, index) => codes.indexOf(code) !== index)).toEqual([]);
  expect(codes.filter((code) => !/^[a-z]+(-[a-z0-9]+)*$/.test(code))).toEqual([]);
  expect(entries.filter(([, meaning]) => !/^[A-Z`][^|\n]+\.$/.test(meaning))).toEqual([]);
});

test("the program imports only types from the list, so it never loads the sentences", () => {
  const imports = sources.match(/^.*\/error-codes\.js".*$/gm);
  expect(imports.filter((line) => !line.startsWith("import type "))).toEqual([]);
});

const SAMPLE = [
  'import type { Diagnostic } from "./diagnostics.js";',
  'import { DeltaformError } from "./errors.js";',
  'const listed = new DeltaformError("stale-plan", "");',
  'new DeltaformError("stale-plam", "");',
  'const diagnostic: Diagnostic = { severity: "error", code: "my-own", message: "" };',
  'listed.code === "my-own";',
  'diagnostic.code === "stale-plam";',
];

/** The lines of the sample that do not compile beside these files. */
function refusedLines(otherFiles) {
  const options = { strict: true, module: ts.ModuleKind.NodeNext, lib: ["lib.es2022.d.ts"], types: [] };
  const sample = ts.createSourceFile(
    resolve("src/core/sample.ts"),
    SAMPLE.join("\n"),
    ts.ScriptTarget.ES2022,
  );
  const host = ts.createCompilerHost(options);
  const getSourceFile = (name, ...rest) =>
    name === sample.fileName ? sample : host.getSourceFile(name, ...rest);
  return ts
    .createProgram([sample.fileName, ...otherFiles], options, { ...host, getSourceFile })
    .getSemanticDiagnostics(sample)
    .map(({ start }) => SAMPLE[sample.getLineAndCharacterOfPosition(start).line]);
}

test("a code that is not listed does not compile in this project", () => {
  const { config } = ts.readConfigFile("tsconfig.json", ts.sys.readFile);
  const { fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, resolve("."));
  expect(refusedLines(fileNames.filter((name) => /\/src\/core\/[^/]+\.d\.ts$/.test(name)))).toEqual(
    SAMPLE.slice(3),
  );
});

test("a program that imports the library may use any string as a code", () => {
  expect(refusedLines([])).toEqual([]);
});
