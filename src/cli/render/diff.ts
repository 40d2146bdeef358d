// The lines of a plan's diff, free of any one output format.
import { CATALOG_TITLES } from "../../catalog/names.js";
import { formatBytes } from "../../core/bytes.js";
import { assertNever } from "../../core/errors.js";
import { listSome, plural } from "../../core/text.js";
import type { Change, ProtocolVersions } from "../../diff/change.js";
import type { RowCounts, RowSample } from "../../engine/engine.js";
import {
  type CatalogStep,
  type DefinitionStep,
  type DestroyStep,
  isMaintenance,
  type JobStep,
  type OriginStep,
  type RollbackStep,
  type Step,
} from "../../plan/plan.js";
import { type DiffLine, line, type Sign } from "./diff-line.js";
import { renderValue } from "./json.js";
import { deletedFileLines, maintenanceLines } from "./maintenance-lines.js";

export function stepSign(step: Step): Sign {
  if (["create", "append", "clone", "convert", "generate", "register"].includes(step.action)) return "+";
  return ["vacuum", "delete", "expire", "destroy", "unregister"].includes(step.action) ? "-" : "~";
}

export function diffLines(step: Step): DiffLine[] {
  if ("job" in step) return jobLines(step);
  if (isMaintenance(step)) return maintenanceLines(step);
  switch (step.action) {
    case "clone":
    case "convert":
      return originLines(step);
    case "rollback":
      return rollbackLines(step);
    case "destroy":
      return destroyLines(step);
    case "register":
    case "unregister":
      return catalogLines(step);
    default:
      return definitionLines(step);
  }
}

function originLines({ action, source, shallow, changes, data, rows, blocked }: OriginStep): DiffLine[] {
  const lines = [line(" ", "source", source), ...changeLines(changes)];
  if (!data) return blocked ? lines : [...lines, line(" ", "data", "(known after apply)")];
  const manner = action === "convert" ? "left in place" : shallow ? "shared with the source" : "copied";
  const size = `${plural(data.files, "file")} (${formatBytes(data.bytes)}) ${manner}`;
  return [...lines, line("+", "data", rows ? `${plural(rows.inserted, "row")} in ${size}` : size)];
}

function rollbackLines({ toVersion, changes, rows, jobs }: RollbackStep): DiffLine[] {
  return [
    line(" ", "back to", `version ${toVersion}`),
    ...changeLines(changes),
    ...(rows ? rowLines(rows, []) : []),
    ...jobs.map((job) => ({ ...line("~", "job", job), note: "its run no longer counts" })),
  ];
}

function destroyLines({ location, files, kept }: DestroyStep): DiffLine[] {
  const others = { ...line(" ", "keeps", listSome(kept)), note: "not the table's own" };
  return [line(" ", "folder", location), ...deletedFileLines(files), ...(kept.length > 0 ? [others] : [])];
}

function catalogLines(step: CatalogStep): DiffLine[] {
  const { catalog, name, location, createsSchema } = step;
  return [
    ...(createsSchema === undefined ? [] : [line("+", "schema", createsSchema)]),
    { ...line(stepSign(step), "name", name), note: `an external table in ${CATALOG_TITLES[catalog]}` },
    line(" ", "location", location),
  ];
}

function definitionLines(step: DefinitionStep): DiffLine[] {
  const { rewrites } = step;
  const data = rewrites && `${plural(rewrites.files, "file")} (${formatBytes(rewrites.bytes)}) written again`;
  return [...changeLines(step.changes), ...(data ? [line("~", "data", data)] : [])];
}

function jobLines({ source, changes = [], rows, sample = [], blocked }: JobStep): DiffLine[] {
  const lines = [...(source ? [line(" ", "source", source)] : []), ...changeLines(changes)];
  if (!rows) return blocked ? lines : [...lines, line(" ", "rows", "(known after apply)")];
  const counts = rowLines(rows, sample);
  return [
    ...lines,
    ...(counts.length > 0 ? counts : [line(" ", "rows", "none change; the run is recorded")]),
  ];
}

function rowLines(rows: RowCounts, sample: readonly RowSample[]): DiffLine[] {
  const kinds = [
    { sign: "+", change: "insert", count: rows.inserted },
    { sign: "~", change: "update", count: rows.updated },
    { sign: "-", change: "delete", count: rows.deleted },
  ] as const;
  return kinds
    .filter(({ count }) => count > 0)
    .flatMap(({ sign, change, count }) => [
      line(sign, change, plural(count, "row")),
      ...sample.filter((row) => row.change === change).map((row) => line(" ", "", sampleText(row))),
    ]);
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

export function changeLines(changes: readonly Change[]): DiffLine[] {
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

export function transition(label: string, prefix: string, from: string | null, to: string | null): DiffLine {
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
