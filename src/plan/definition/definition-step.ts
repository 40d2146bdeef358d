import { formatBytes } from "../../core/bytes.js";
import { plural } from "../../core/text.js";
import type { AddFile } from "../../delta/actions.js";
import type { TableManifest } from "../../manifest/model.js";
import type { Approval } from "../hazards.js";
import { hazardRaiser } from "../hazards.js";
import type { DefinitionStep } from "../plan.js";
import type { Comparison } from "./observe-definition.js";
import { filesToRewrite } from "./validate-rows.js";

/** The step that shows a comparison. It is blocked by `hasErrors`, or by a hazard that is not allowed. */
export function definitionStep(
  approvals: readonly Approval[],
  manifest: TableManifest,
  { snapshot, diff, files }: Comparison,
  hasErrors: boolean,
): DefinitionStep {
  const raise = hazardRaiser(manifest.name, manifest.allow, approvals);
  const rewrites = diff.fileWork?.kind === "rewrite" ? sizeOf(filesToRewrite(diff, files ?? [])) : undefined;
  const hazards = diff.risks.map(({ code, message }) => raise(code, message));
  if (rewrites) {
    const size = `${plural(rewrites.files, "file")} (${formatBytes(rewrites.bytes)})`;
    hazards.unshift(
      raise(
        "rewrites-data",
        `Rewrites ${size} in one commit. The old files stay until a vacuum removes them.`,
      ),
    );
  }
  const action = rewrites ? "rewrite" : "alter";
  return {
    table: manifest.name,
    action: snapshot ? action : "create",
    changes: diff.changes,
    ...(diff.reason !== undefined && { reason: diff.reason }),
    ...(rewrites && { rewrites }),
    hazards,
    ...((hasErrors || hazards.some((hazard) => !hazard.allowed)) && { blocked: true }),
  };
}

function sizeOf(files: readonly AddFile[]): { files: number; bytes: number } {
  return { files: files.length, bytes: files.reduce((sum, file) => sum + file.size, 0) };
}
