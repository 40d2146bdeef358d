// The lines of a plan's diff, free of any one output format.
import { formatBytes } from "../../core/bytes.js";
import { assertNever } from "../../core/errors.js";
import { plural } from "../../core/text.js";
import type { RowSample } from "../../engine/engine.js";
import type { Change, ProtocolVersions } from "../../plan/change.js";
import { isMaintenance, type JobStep, type Step } from "../../plan/plan.js";
import { type DiffLine, line, type Sign } from "./diff-line.js";
import { renderValue } from "./json.js";
import { maintenanceLines } from "./maintenance-lines.js";

export function stepSign(step: Step): Sign {
  if (["create", "append", "clone", "convert", "generate"].includes(step.action)) return "+";
  return ["vacuum", "delete", "expire", "destroy"].includes(step.action) ? "-" : "~";
}

export function diffLines(step: Step): DiffLine[] {
  if ("job" in step) return jobLines(step);
  if (isMaintenance(step)) return maintenanceLines(step);
  const { rewrites } = step;
  const data = rewrites && `${plural(rewrites.files, "file")} (${formatBytes(rewrites.bytes)}) written again`;
  return [...changeLines(step.changes), ...(data ? [line("~", "data", data)] : [])];
}

function jobLines({ source, changes = [], rows, sample = [], blocked }: JobStep): DiffLine[] {
  const lines = [...(source ? [line(" ", "source", source)] : []), ...changeLines(changes)];
  if (!rows) return blocked ? lines : [...lines, line(" ", "rows", "(known after apply)")];
  const kinds = [
    { sign: "+", change: "insert", count: rows.inserted },
    { sign: "~", change: "update", count: rows.updated },
    { sign: "-", change: "delete", count: rows.deleted },
  ] as const;
  const counts = kinds
    .filter(({ count }) => count > 0)
    .flatMap(({ sign, change, count }) => [
      line(sign, change, plural(count, "row")),
      ...sample.filter((row) => row.change === change).map((row) => line(" ", "", sampleText(row))),
    ]);
  return [
    ...lines,
    ...(counts.length > 0 ? counts : [line(" ", "rows", "none change; the run is recorded")]),
  ];
}

function sampleText({ before, after }: RowSample): string {
  const show = (value: unknown): string =>
    typeof value === "string" ? JSON.stringify(value) : renderValue(value);
  return Object.entries(after ?? before ?? {})
    .map(([column, value]) => {
      const old = before && after ? show(before[column]) : show(value);
      return `${column}: ${old === show(value) ? old : `${old} -> ${show(value)}`}`;
    })
    .join(", ");
}

function changeLines(changes: readonly Change[]): DiffLine[] {
  const added = changes.flatMap((change) => (change.kind === "addColumn" ? change.column.length : []));
  const nameWidth = Math.min(
    32,
    added.reduce((widest, length) => Math.max(widest, length), 0),
  );
  return changes.map((change) => changeLine(change, nameWidth));
}

function changeLine(change: Change, nameWidth: number): DiffLine {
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
      const show = change.attribute === "comment" ? quoted : String;
      const [from, to] = [change.from, change.to].map((value) => (value === null ? "(none)" : show(value)));
      return line("~", "column", `${change.column}  ${change.attribute}: ${from} -> ${to}`);
    }
    case "reorderColumns":
      return line("~", "order", `${change.column ? `${change.column}: ` : ""}${change.to.join(", ")}`);
    case "partitionBy":
    case "clusterBy":
      return transition(change.kind, "", listed(change.from), listed(change.to));
    case "description":
      return transition("description", "", nullOr(change.from, quoted), nullOr(change.to, quoted));
    case "property":
      return transition(
        "property",
        `${change.name} = `,
        nullOr(change.from, quoted),
        nullOr(change.to, quoted),
      );
    case "constraint":
      return transition("constraint", `${change.name}: `, change.from, change.to);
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

function transition(label: string, prefix: string, from: string | null, to: string | null): DiffLine {
  if (from === null) return line("+", label, `${prefix}${to}`);
  return to === null ? line("-", label, `${prefix}${from}`) : line("~", label, `${prefix}${from} -> ${to}`);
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
