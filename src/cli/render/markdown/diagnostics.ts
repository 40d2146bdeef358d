import type { Diagnostic } from "../../../core/diagnostics.js";
import { plural } from "../../../core/text.js";
import { code, prose } from "./escape.js";
import {
  type CommentKind,
  composeComment,
  fitLines,
  fixedSection,
  marker,
  type Section,
  sizeOf,
} from "./layout.js";
import { withoutRowValues } from "./row-values.js";

const ICONS = { error: "❌", warning: "💡" } as const;

/** The errors, or the warnings. Messages that quote a row do so only with `showsValues`. */
export function diagnosticsSection(
  severity: Diagnostic["severity"],
  diagnostics: readonly Diagnostic[],
  showsValues: boolean = false,
): Section {
  const items = diagnostics
    .filter((diagnostic) => diagnostic.severity === severity)
    .map((diagnostic) => item(showsValues ? diagnostic : withoutRowValues(diagnostic)));
  const heading = `#### ${ICONS[severity]} ${plural(items.length, severity)}\n`;
  return { claim: `${severity}s`, render: (room) => fitLines(heading, items, severity, room) };
}

/** Diagnostics that quote no row, folded away under `summary`, which must be our own words. */
export function foldedDiagnosticsSection(summary: string, diagnostics: readonly Diagnostic[]): Section {
  const fold = (list: string): string => `<details><summary>${summary}</summary>\n\n${list}\n\n</details>`;
  const render = (room: number): string =>
    fold(fitLines("", diagnostics.map(item), "message", room - sizeOf(fold(""))).trimStart());
  return { claim: "warnings", render: (room) => (diagnostics.length === 0 ? "" : render(room)) };
}

/** The comment of a command that could not do its work. */
export function renderFailureMarkdown(
  kind: CommentKind,
  diagnostics: readonly Diagnostic[],
  showsValues: boolean = false,
): string {
  return composeComment([
    fixedSection(`${marker(kind)}\n### ❌ deltaform ${kind} failed`),
    diagnosticsSection("error", diagnostics, showsValues),
    diagnosticsSection("warning", diagnostics, showsValues),
  ]);
}

/** A data file is named as the repository knows it, not by where CI has checked it out. */
export function placedIn(
  folder: string | undefined,
  diagnostics: readonly Diagnostic[],
): readonly Diagnostic[] {
  if (folder === undefined) return diagnostics;
  const shorten = (text: string): string => text.replaceAll(`${folder}/`, "");
  return diagnostics.map((one) => ({
    ...one,
    message: shorten(one.message),
    file: one.file && shorten(one.file),
  }));
}

function item({ code: name, message, fix, file, line, column }: Diagnostic): string {
  const place = file === undefined ? "" : ` at ${code([file, line, column].filter(Boolean).join(":"))}`;
  return `- **${prose(name)}**${place}: ${prose(message)}${fix ? ` ${prose(fix)}` : ""}`;
}
