// Carries out a planned change of definition, on the table as it is by then.

import { commitDefinition } from "../../apply/definition/commit-definition.js";
import type { CommitInfo } from "../../delta/actions.js";
import { ConcurrentWriteError } from "../../delta/commit/conflict-errors.js";
import { findSnapshot } from "../../delta/snapshot.js";
import type { DiffOptions } from "../../diff/inputs.js";
import type { TableManifest } from "../../manifest/model.js";
import { stalePlan } from "../../progress/stale-plan.js";
import { throwFirstError } from "../hazards.js";
import type { DefinitionStep } from "../plan.js";
import type { PlanContext, TaskResult } from "../task.js";
import { definitionStep } from "./definition-step.js";
import { type Comparison, checkFolderIsFree, compare, holdsFor } from "./observe-definition.js";
import { type RowValidation, validateRows } from "./validate-rows.js";

export interface PlannedChange {
  readonly context: PlanContext;
  readonly manifest: TableManifest;
  readonly options: DiffOptions;
  readonly comparison: Comparison;
  readonly step: DefinitionStep;
  /** What the plan found out from the rows. It serves one attempt, on the very version that was planned. */
  validation: RowValidation | undefined;
}

export async function runDefinition(planned: PlannedChange, commitInfo: CommitInfo): Promise<TaskResult> {
  const { context, manifest } = planned;
  let { validation } = planned;
  planned.validation = undefined;
  try {
    const comparison = await compareAgain(planned);
    const { snapshot, diff } = comparison;
    throwFirstError(diff.diagnostics);
    if (diff.changes.length === 0) return { step: undefined };
    const step = definitionStep(context, manifest, comparison, false);
    assertApproved(step, planned.step);

    if (!snapshot) await assertFolderIsFree(planned);
    else if (!validation || comparison !== planned.comparison) {
      await validation?.rewrite?.close();
      validation = await validateRows(context, manifest, snapshot, diff, true);
      throwFirstError(validation.problems);
    }
    return {
      step,
      ...(await commitDefinition(
        context.store,
        manifest.location,
        comparison,
        validation?.rewrite,
        commitInfo,
      )),
    };
  } finally {
    await validation?.rewrite?.close();
  }
}

/** The planned diff while it holds, since later steps were prepared for its table id and physical names. */
async function compareAgain({ context, manifest, options, comparison }: PlannedChange): Promise<Comparison> {
  const snapshot = await findSnapshot(context.store, manifest.location);
  if (comparison.snapshot && comparison.snapshot.metadata.id !== snapshot?.metadata.id) {
    throw stalePlan(
      `Table ${manifest.name} was ${snapshot ? "replaced" : "removed"} after the plan was made.`,
    );
  }
  if (!(await holdsFor(comparison, snapshot))) return compare(manifest, snapshot, options);
  if (snapshot?.version === comparison.snapshot?.version) return comparison;
  return { snapshot, diff: comparison.diff, files: comparison.files && (await snapshot?.files()) };
}

/** Whoever approved the plan saw its hazards and no others, even those that a manifest allows. */
function assertApproved(step: DefinitionStep, planned: DefinitionStep): void {
  const dropsOf = ({ changes }: DefinitionStep): string[] =>
    changes.flatMap((change) => (change.kind === "dropColumn" ? change.column : []));
  const shown = new Set(planned.hazards.map(({ code }) => code));
  if (dropsOf(step).some((column) => !dropsOf(planned).includes(column))) shown.delete("drops-column");
  const surprise = step.hazards.find(({ code, allowed }) => !allowed || !shown.has(code));
  if (!surprise) return;
  throw stalePlan(
    `Table ${step.table} changed after the plan was made, and its step now has the hazard ${surprise.code}: ${surprise.message}`,
  );
}

async function assertFolderIsFree({ context, manifest }: PlannedChange): Promise<void> {
  const occupied = await checkFolderIsFree(context.store, manifest);
  if (!occupied) return;
  if (await findSnapshot(context.store, manifest.location)) {
    throw new ConcurrentWriteError(
      { location: manifest.location, version: 0, operation: undefined },
      "created the table",
    );
  }
  throwFirstError([occupied]);
}
