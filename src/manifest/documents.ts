// Parses a project's YAML files, and sorts their documents by kind.
import type { Diagnostic } from "../core/diagnostics.js";
import { type Kind, readKind } from "./schema/check-schema.js";
import { discoverFiles, type YamlFile } from "./yaml/discover.js";
import { parseManifests } from "./yaml/parse.js";
import type { Value } from "./yaml/value.js";

export interface Documents {
  /** In the order of their files' paths. */
  readonly byKind: Readonly<Record<Kind, readonly Value[]>>;
  /** The files that hold manifests. */
  readonly files: readonly YamlFile[];
  /**
   * The text of the documents that are too broken to read. A name found in it is not reported as unknown, since it
   * may be declared there.
   */
  readonly unreadableText: string;
}

export function readDocuments(
  folder: string,
  diagnostics: Diagnostic[],
  found: readonly YamlFile[] = discoverFiles(folder, diagnostics),
): Documents {
  const byKind: Record<Kind, Value[]> = { Project: [], Template: [], Table: [], View: [], Job: [] };
  const files: YamlFile[] = [];
  let unreadableText = "";
  for (const file of found) {
    const documents = parseManifests(file, diagnostics);
    if (documents.length === 0) continue;
    files.push(file);
    if (file.encodingIsGuessed) diagnostics.push(guessedEncoding(file));
    for (const { root, text } of documents) {
      const kind = root && readKind(root);
      if (root && kind) byKind[kind].push(root);
      if (!kind || (kind !== "Project" && root?.get("name").text() === undefined)) unreadableText += text;
    }
  }
  return { byKind, files, unreadableText };
}

export function guessedEncoding({ path }: YamlFile): Diagnostic {
  return {
    severity: "warning",
    code: "not-utf8",
    message: `${path} is not UTF-8, and was read as Windows-1252.`,
    fix: "Save it as UTF-8.",
    file: path,
    line: 1,
    column: 1,
  };
}
