import { type Diagnostic, hasErrors } from "../../core/diagnostics.js";
import { findSnapshot } from "../../delta/snapshot.js";
import { projectState, type Snapshot, type TableState } from "../../delta/table-state.js";
import type { DiffOptions } from "../../diff/inputs.js";
import type { TableManifest } from "../../manifest/model.js";
import type { PlanContext } from "../context.js";
import type { Task } from "../task.js";
import { definitionStep } from "./definition-step.js";
import { checkFolderIsFree, compare } from "./observe-definition.js";
import { validateRows } from "./validate-rows.js";

export interface PlannedDefinition {
  /** Absent when the table is as its manifest says. With any error, its step is blocked. */
  readonly task?: Task<"definition">;
  /** The table as the task leaves it; undefined when there are no columns to make it from. */
  readonly projected: TableState | undefined;
  /** The task changes the table's files, so `projected.files()` are not those that later steps will meet. */
  readonly replacesFiles: boolean;
  readonly diagnostics: readonly Diagnostic[];
}

/** Works out how to make a table what its manifest says. It writes nothing. */
export async function planDefinition(
  context: PlanContext,
  manifest: TableManifest,
  snapshot: Snapshot | undefined,
  options: DiffOptions,
): Promise<PlannedDefinition> {
  const { approvals } = context;
  const comparison = await compare(manifest, snapshot, options);
  const { diff } = comparison;
  const diagnostics = [...diff.diagnostics];
  if (diff.changes.length === 0 && !hasErrors(diagnostics))
    return { projected: snapshot, replacesFiles: false, diagnostics };

  const occupied = snapshot ? undefined : await checkFolderIsFree(context.store, manifest);
  // The files may be those of someone who has created the table since we looked. The task will find it.
  if (occupied && !(await findSnapshot(context.store, manifest.location))) diagnostics.push(occupied);

  // A rewrite cannot be tried under a definition that has errors, but the other checks still can.
  const triable = hasErrors(diagnostics) ? { ...diff, fileWork: undefined } : diff;
  const willCommit = context.keepsWork && !definitionStep(approvals, manifest, comparison, false).blocked;
  const validation =
    snapshot && context.preview
      ? await validateRows(context, manifest, snapshot, triable, willCommit)
      : undefined;
  diagnostics.push(...(validation?.problems ?? []));
  if (!willCommit) await validation?.rewrite?.close();

  const step = definitionStep(approvals, manifest, comparison, hasErrors(diagnostics));
  return {
    task: {
      kind: "definition",
      step,
      work: { manifest, options, approvals, comparison, validation: willCommit ? validation : undefined },
      // Not the table's id: that of a clone or conversion is drawn anew by each plan.
      idInputs: { changes: diff.changes },
    },
    projected:
      diff.after.schema.fields.length > 0 ? projectState(manifest.location, diff.after, snapshot) : undefined,
    replacesFiles: diff.fileWork !== undefined,
    diagnostics,
  };
}
