import type { Diagnostic } from "../../../core/diagnostics.js";
import { plural } from "../../../core/text.js";
import { code, prose } from "./escape.js";
import { type CommentKind, composeComment, fitLines, fixedSection, marker, type Section } from "./layout.js";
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

function item({ code: name, message, fix, file, line, column }: Diagnostic): string {
  const place = file === undefined ? "" : ` at ${code([file, line, column].filter(Boolean).join(":"))}`;
  return `- **${prose(name)}**${place}: ${prose(message)}${fix ? ` ${prose(fix)}` : ""}`;
}
