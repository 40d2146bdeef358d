import type { Diagnostic } from "../../core/diagnostics.js";
import { checkEdits, positionOfCheck } from "../../diff/desired-checks.js";
import { tablesChecked } from "../../manifest/table/checks.js";
import { CHECK_PREFIX } from "../../operations/checks/stored-checks.js";
import { changesRows, type Step } from "../plan.js";
import type { CheckedTable } from "./due-checks.js";

/** `tables` are those whose definitions the plan leaves alone. Gives a warning for each declared check that its rows will not be held to. */
export function checksLeftOut(tables: readonly CheckedTable[], steps: readonly Step[]): Diagnostic[] {
  const changed = new Set(steps.filter(changesRows).map(({ table }) => table));
  return tables.flatMap(({ manifest, definition }) => {
    if (!definition || ![manifest.name, ...tablesChecked(manifest)].some((name) => changed.has(name)))
      return [];
    const pending = Object.entries(checkEdits(definition, manifest)).filter(([, text]) => text !== null);
    return pending.map(([key]): Diagnostic => {
      const name = key.slice(CHECK_PREFIX.length);
      return {
        severity: "warning",
        code: "check-not-run",
        message: `Check ${name} of ${manifest.name} is not run as it is declared, because this plan does not store it in the table.`,
        fix: "Plan without --only, or with the table among the targets.",
        ...positionOfCheck(manifest, name),
      };
    });
  });
}
