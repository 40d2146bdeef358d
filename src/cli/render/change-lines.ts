// Changes of definition, as the lines of a diff.

import { assertNever } from "../../core/errors.js";
import { lineDiff } from "../../core/line-diff.js";
import type { Change, ProtocolVersions } from "../../diff/change.js";
import type { DiffLine } from "./diff-line.js";
import { line } from "./diff-line.js";
import { isLongText, namedTextDiff } from "./text-diff.js";

export function changeLines(changes: readonly Change[]): DiffLine[] {
  const added = changes.flatMap((change) => (change.kind === "addColumn" ? change.column.length : []));
  const nameWidth = Math.min(
    32,
    added.reduce((widest, length) => Math.max(widest, length), 0),
  );
  return changes.flatMap((change) => linesOfChange(change, nameWidth));
}

function linesOfChange(change: Change, nameWidth: number): DiffLine | DiffLine[] {
  switch (change.kind) {
    case "addColumn": {
      const rules = [
        change.type,
        !change.nullable && "not null",
        change.default !== undefined && `default ${change.default}`,
        change.generatedAlwaysAs !== undefined && `generated always as ${change.generatedAlwaysAs}`,
        change.identity !== undefined && `identity ${change.identity}`,
      ];
      const text = `${change.column.padEnd(nameWidth)}  ${rules.filter(Boolean).join(" ")}`;
      return { ...line("+", "column", text), note: change.comment };
    }
    case "dropColumn":
      return line("-", "column", `${change.column}  ${change.type}`);
    case "renameColumn":
      return { ...line("~", "column", `${change.from} -> ${change.column}`), note: "renamed" };
    case "alterColumn": {
      const name = `${change.column}  ${change.attribute}`;
      if (isLongText(change.from, change.to))
        return namedTextDiff("column", `${name}:`, lineDiff(change.from, change.to));
      const show = change.attribute === "comment" ? quoted : String;
      const [from, to] = [change.from, change.to].map((value) => (value === null ? "(none)" : show(value)));
      return line("~", "column", `${name}: ${from} -> ${to}`);
    }
    case "reorderColumns":
      return line("~", "order", `${change.column ? `${change.column}: ` : ""}${change.to.join(", ")}`);
    case "partitionBy":
    case "clusterBy":
      return transition(change.kind, "", listed(change.from), listed(change.to));
    case "description":
      return transition("description", "", change.from, change.to, quoted);
    case "property":
      return transition("property", `${change.name} = `, change.from, change.to, quoted);
    case "constraint":
    case "check":
      return transition(change.kind, `${change.name}: `, change.from, change.to);
    case "addFeature":
      return line("+", "feature", change.name);
    case "dropFeature":
      return line("-", "feature", change.name);
    case "protocol":
      return transition("protocol", "", nullOr(change.from, versions), versions(change.to));
    default:
      return assertNever(change);
  }
}

/** A value that is set, changed or removed. Long text is shown as a line diff, and without `show`. */
export function transition(
  label: string,
  prefix: string,
  from: string | null,
  to: string | null,
  show: (text: string) => string = String,
): DiffLine[] {
  if (isLongText(from, to)) return namedTextDiff(label, prefix.trimEnd(), lineDiff(from, to));
  const values = [from, to].filter((value) => value !== null).map((value) => show(value));
  return [line(from === null ? "+" : to === null ? "-" : "~", label, prefix + values.join(" -> "))];
}

function nullOr<T>(value: T | null, show: (value: T) => string): string | null {
  return value === null ? null : show(value);
}

function quoted(text: string): string {
  return JSON.stringify(text);
}

function listed(names: readonly string[]): string | null {
  return names.length === 0 ? null : `[${names.join(", ")}]`;
}

function versions({ reader, writer }: ProtocolVersions): string {
  return `reader ${reader}, writer ${writer}`;
}
