// `--keep-going` applies a part of a blocked plan, and that part must not break a check either.
import type { Diagnostic } from "../../core/diagnostics.js";
import { positionOfCheck } from "../../diff/desired-checks.js";
import { blocks } from "../../operations/checks/verdict.js";
import { changesRows } from "../plan.js";
import { traitsOf } from "../step-traits.js";
import type { DueCheck } from "./due-checks.js";
import { type Judging, judgeTables } from "./judge-tables.js";
import type { RehearsedLake } from "./rehearsed-lake.js";

/** Blocks the steps that need the blocked ones to satisfy a check. `failed` are the checks that the whole plan fails. */
export async function holdBack(
  judging: Judging,
  lake: RehearsedLake,
  due: readonly DueCheck[],
  failed: ReadonlySet<DueCheck>,
): Promise<Diagnostic[]> {
  const warnings: Diagnostic[] = [];
  let hasBlocked = false;
  for (const one of due) {
    const { manifest, check, tables, isNew, readsAll } = one;
    if (one.isAnsweredByCommits || (check.severity === "warn" && !failed.has(one))) continue;
    const steps = lake.stepsOn(tables);
    const held = steps.filter((step) => lake.isHeld(step));
    const exposed = steps.filter(
      (each) => !held.includes(each) && each.step.action !== "create" && (readsAll || changesRows(each.step)),
    );
    const isNeverStored =
      isNew &&
      held.some(({ step }) => step.table === manifest.name && traitsOf(step).category === "definition");
    if (exposed.length === 0 || isNeverStored || (held.length === 0 && !failed.has(one))) continue;
    const { versions } = held.length > 0 ? lake.versionsFor(one, held) : {};
    if (versions && !blocks(await judgeTables(judging, manifest, check, versions))) continue;
    lake.block(exposed);
    hasBlocked = true;
    if (failed.has(one)) continue;
    const names = [...new Set(exposed.map(({ step }) => step.table))].join(", ");
    warnings.push({
      severity: "warning",
      code: "check-failed",
      message: `The changes to ${names} are blocked too, because check ${check.name} of ${manifest.name} ${versions ? "would" : "could"} fail without the other blocked steps.`,
      fix: "Unblock those steps.",
      ...positionOfCheck(manifest, check.name),
    });
  }
  return hasBlocked ? [...warnings, ...(await holdBack(judging, lake, due, failed))] : warnings;
}
