import { groupedBy } from "../../core/collections.js";
import { hasErrors } from "../../core/diagnostics.js";
import { plural } from "../../core/text.js";
import type { Cause, Drift, DriftReport } from "../../review/drift/report.js";
import { type Colors, printable } from "../terminal.js";
import { changeLines } from "./change-lines.js";
import { type DiffGroup, type DiffLine, line } from "./diff-line.js";
import { renderDiffLines } from "./plan.js";

export function renderDrift(report: DriftReport, colors: Colors): string {
  const tables = [...groupedBy(report.drift, ({ table }) => table)].map(([table, drift]) =>
    [
      colors.bold(printable(table)),
      ...driftGroups(drift).flatMap(({ title = "", lines }) => [
        `  ${printable(title)}`,
        ...renderDiffLines(lines, colors),
      ]),
    ].join("\n"),
  );
  const outcome = driftOutcome(report);
  if (tables.length === 0)
    return hasErrors(report.diagnostics)
      ? colors.red(`Drift: ${outcome}.`)
      : `${colors.green("No drift.")} The tables match the manifests.`;
  return [
    ...tables,
    `${colors.bold("Drift:")} ${outcome}.${hasArrows(report) ? ` ${colors.dim(DRIFT_LEGEND)}` : ""}`,
  ].join("\n\n");
}

export const DRIFT_LEGEND: string = "The signs show what an apply would do about it.";

export function hasArrows({ drift }: DriftReport): boolean {
  return drift.some(({ kind }) => kind === "definition");
}

export function driftOutcome({ drift, diagnostics }: DriftReport): string {
  const tables = new Set(drift.map(({ table }) => table));
  const failures = diagnostics.filter(({ severity }) => severity === "error").length;
  return [
    drift.length > 0 && `${plural(drift.length, "difference")} in ${plural(tables.size, "table")}`,
    failures > 0 && `${plural(failures, "table")} could not be checked`,
  ]
    .filter(Boolean)
    .join("; ");
}

/** One table's differences, under the commit that caused each. */
export function driftGroups(drift: readonly Drift[]): DiffGroup[] {
  return [...groupedBy(drift, ({ commit }) => commit?.version).values()].map((caused) => ({
    title: causeText(caused[0].commit),
    lines: caused.flatMap(driftLines),
  }));
}

function causeText(cause: Cause | null): string {
  if (!cause) return "no commit in the log caused this: the manifest may not have been applied yet";
  const { version, timestamp, operation, engine, user, planId, gitCommit } = cause;
  const origin =
    planId && `an apply of other manifests${gitCommit ? `, at Git commit ${gitCommit.slice(0, 12)}` : ""}`;
  const asides = [user, origin].filter(Boolean).map((text) => ` (${text})`);
  return `version ${version}, ${timestamp}: ${operation ?? "a commit"} by ${engine ?? "an unnamed engine"}${asides.join("")}`;
}

function driftLines(drift: Drift): DiffLine[] {
  switch (drift.kind) {
    case "definition":
      return changeLines([drift.change]);
    case "conflict":
      return [{ ...line(" ", "conflict", drift.message), note: drift.fix }];
    case "data":
      return [
        line(
          " ",
          "rows",
          `changed by another writer: ${plural(drift.filesAdded, "file")} added, ${drift.filesRemoved} removed`,
        ),
      ];
    case "unregistered":
      return [line(" ", "name", "is not in the catalog")];
    case "missing":
      return [line(" ", "table", "does not exist")];
  }
}
