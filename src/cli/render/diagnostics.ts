import type { Diagnostic } from "../../core/diagnostics.js";
import { type Colors, printable } from "../terminal.js";

export function renderDiagnostics(diagnostics: readonly Diagnostic[], colors: Colors): string {
  return diagnostics.map((diagnostic) => renderDiagnostic(diagnostic, colors)).join("\n\n");
}

function renderDiagnostic(
  { severity, code, message, fix, file, line, column }: Diagnostic,
  colors: Colors,
): string {
  const paint = severity === "error" ? colors.red : colors.yellow;
  const place = [file, line, column].filter((part) => part !== undefined).join(":");
  const heading = [place && colors.bold(printable(place)), paint(`${severity}[${code}]`)]
    .filter(Boolean)
    .join(" ");
  const indented = (text: string): string[] => text.split("\n").map((part) => `  ${printable(part)}`);
  return [heading, ...indented(message), ...(fix ? indented(fix).map(colors.cyan) : [])].join("\n");
}
