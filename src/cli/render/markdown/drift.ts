import { groupedBy } from "../../../core/collections.js";
import { hasErrors } from "../../../core/diagnostics.js";
import type { Drift, DriftReport } from "../../../review/drift/report.js";
import { DRIFT_LEGEND, driftGroups, driftOutcome, hasArrows } from "../drift.js";
import { diagnosticsSection, placedIn } from "./diagnostics.js";
import { code } from "./escape.js";
import { foldsSection } from "./folds.js";
import { composeComment, fixedSection, marker, tableSection } from "./layout.js";
import type { CommentOptions } from "./plan.js";
import { subjectOf } from "./plan.js";

const COLUMNS: readonly string[] = ["Table", "What", "Version", "Time", "Operation", "Engine"];
const KINDS: Record<Drift["kind"], string> = {
  definition: "definition",
  conflict: "definition",
  data: "rows",
  unregistered: "its name is not in the catalog",
  missing: "the table is missing",
};

export function renderDriftMarkdown(report: DriftReport, { project }: CommentOptions): string {
  const diagnostics = placedIn(project?.folder, report.diagnostics);
  const tables = [...groupedBy(report.drift, ({ table }) => table)];
  const commits = tables.flatMap(([, drift]) => [
    ...groupedBy(drift, ({ commit }) => commit?.version).values(),
  ]);
  const icon = hasErrors(diagnostics) ? "❌" : tables.length > 0 ? "⚠️" : "✅";
  return composeComment([
    fixedSection(
      `${marker("drift")}\n### ${icon} ${subjectOf("drift", project)}: ${driftOutcome(report) || "none"}`,
    ),
    diagnosticsSection("error", diagnostics),
    tableSection(
      COLUMNS.map((title) => ({ title })),
      commits.map(cells),
      "commit",
    ),
    diagnosticsSection("warning", diagnostics),
    foldsSection(tables.map(([name, drift]) => ({ name, groups: driftGroups(drift) }))),
    fixedSection(hasArrows(report) ? `<sub>${DRIFT_LEGEND}</sub>` : ""),
  ]);
}

function cells(caused: readonly [Drift, ...Drift[]]): string[] {
  const [{ table, commit }] = caused;
  const what = [...new Set(caused.map(({ kind }) => KINDS[kind]))].join(", ");
  const facts = [commit?.timestamp, commit?.operation, commit?.engine].map((text) =>
    text ? code(text) : "",
  );
  return [code(table), what, commit ? String(commit.version) : "not applied", ...facts];
}
