import { posix } from "node:path";
import { type Document, isMap, LineCounter, parseAllDocuments, type YAMLError } from "yaml";
import type { Diagnostic, SourcePosition } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { Converter, tooDeep } from "./convert.js";
import type { YamlFile } from "./discover.js";
import { classify } from "./recognize.js";
import type { Origin, Value } from "./value.js";

export interface ParsedDocument {
  /** Undefined when the YAML is broken. */
  readonly root: Value | undefined;
  readonly text: string;
  readonly file: YamlFile;
}

/** Parses the file's deltaform documents. Other tools' documents are ignored, even if they are broken. */
export function parseManifests(file: YamlFile, diagnostics: Diagnostic[]): ParsedDocument[] {
  const lineCounter = new LineCounter();
  const origin: Origin = {
    folder: posix.dirname(file.location),
    diagnostics,
    position(offset: number): SourcePosition {
      const { line, col } = lineCounter.linePos(offset);
      return { file: file.path, line, column: col };
    },
  };
  const documents = parseAllDocuments(file.text, {
    lineCounter,
    prettyErrors: false,
    schema: "core",
    merge: false,
    resolveKnownTags: false,
    // The library's own check takes quadratic time.
    uniqueKeys: false,
  }).map((document) => {
    const text = file.text.slice(document.range[0], document.range[2]);
    return { document, text, owner: classify(document, text) };
  });
  if (!documents.some(({ owner }) => owner === "manifest")) return [];

  // In a file with a manifest, a map without apiVersion or kind is most likely part of it, cut off by a stray `---`.
  const converter = new Converter(origin, file.text);
  return documents
    .filter(({ document, owner }) => owner === "manifest" || (owner === "unmarked" && !isEmpty(document)))
    .map(({ document, text }) => ({ root: convert(document, converter, origin, file.text), text, file }));
}

function isEmpty({ contents, errors }: Document.Parsed): boolean {
  return errors.length === 0 && !isMap(contents);
}

function convert(
  document: Document.Parsed,
  converter: Converter,
  origin: Origin,
  source: string,
): Value | undefined {
  // Only the first syntax error is reported, because later ones mostly follow from it.
  const [mistake] = [
    ...document.errors,
    ...document.warnings.filter(({ code }) => code === "TAG_RESOLVE_FAILED"),
  ];
  try {
    if (mistake) throw syntaxError(mistake, origin, source);
    return document.contents ? converter.document(document.contents) : undefined;
  } catch (error) {
    if (!(error instanceof DeltaformError)) throw error;
    origin.diagnostics.push(error.toDiagnostic());
    return undefined;
  }
}

function syntaxError(error: YAMLError, origin: Origin, source: string): DeltaformError {
  const [offset] = error.pos;
  if (error.code === "RESOURCE_EXHAUSTION") return tooDeep(origin, offset);
  const position = origin.position(offset);
  const line = source.slice(offset - (position.column ?? 1) + 1).split("\n", 1)[0] ?? "";
  const message = `This is not valid YAML: ${error.message.replace(/\.$/, "")}.`;
  return new DeltaformError("yaml-syntax", message, { fix: syntaxFix(error, line), position });
}

function syntaxFix({ code }: YAMLError, line: string): string {
  if (line.startsWith("```")) return "Remove the Markdown fence around the manifest.";
  if (code === "TAB_AS_INDENT") return "Indent with spaces, not tabs.";
  if (code === "BAD_DQ_ESCAPE") return "Use single quotes, in which a backslash is only a backslash.";
  if (/[{[].*\$\{/.test(line))
    return 'Inside { } or [ ], put a value that uses a variable in quotes: "${var.name}".';
  if (code === "TAG_RESOLVE_FAILED")
    return "Manifests have no tags. Put a value that starts with ! in quotes.";
  if (code === "MISSING_CHAR")
    return "Check for a quote or bracket left open, and for a missing colon or comma.";
  return 'Check the indentation and brackets, and put the whole value in quotes if it holds ": " or starts with a symbol.';
}
