import { groupedBy } from "../../../core/collections.js";
import type { Edit, ManifestDiff } from "../../../review/manifest-diff/report.js";
import { DIFF_CAVEAT, diffOutcome, editLines, kindOf } from "../manifest-diff.js";
import { diagnosticsSection, placedIn } from "./diagnostics.js";
import { code } from "./escape.js";
import { editsSection, type Fold, foldsSection } from "./folds.js";
import { hazardsSection } from "./hazards.js";
import { composeComment, fixedSection, marker, tableSection } from "./layout.js";
import type { CommentOptions } from "./plan.js";
import { subjectOf } from "./plan.js";

const DONE: Record<Edit["action"], string> = { add: "Added", change: "Edited", remove: "Removed" };

export function renderManifestDiffMarkdown(diff: ManifestDiff, { project }: CommentOptions): string {
  const { edits, base } = diff;
  const tables = [...groupedBy(edits, ({ table }) => table)];
  const subject = subjectOf("diff", project);
  const headline = edits.length === 0 ? `✅ ${subject}: no changes` : `${subject}: ${diffOutcome(diff)}`;
  const cells = (edit: Edit): string[] => [
    code(edit.table),
    `${edit.action} ${kindOf(edit)}${edit.job === undefined ? "" : ` ${code(edit.job)}`}`,
  ];
  return composeComment([
    fixedSection(`${marker("diff")}\n### ${headline}`),
    hazardsSection(edits.flatMap(({ table, hazards }) => hazards.map((hazard) => ({ ...hazard, table })))),
    editsSection(edits.filter(isLogicEdit).map(foldOf)),
    tableSection(
      [{ title: "Table" }, { title: "Edit" }],
      tables.flatMap(([, own]) => own.map(cells)),
      "edit",
    ),
    diagnosticsSection("warning", placedIn(project?.folder, diff.diagnostics)),
    foldsSection(edits.filter((edit) => !isLogicEdit(edit) && editLines(edit).length > 0).map(foldOf)),
    fixedSection(`<sub>Since ${code(base.slice(0, 12))}. ${DIFF_CAVEAT}</sub>`),
  ]);
}

function isLogicEdit(edit: Edit): boolean {
  return edit.action === "change" && kindOf(edit) !== "table";
}

function foldOf(edit: Edit): Fold {
  const title = `${DONE[edit.action]} ${kindOf(edit)}`;
  const lead = isLogicEdit(edit) ? `✏️ <b>${title}</b>` : title;
  return { name: edit.job ?? edit.table, lead, groups: [{ lines: editLines(edit) }] };
}
