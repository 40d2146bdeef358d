// The executors that give a table a name in a catalog, or take it away. Neither touches the table.

import type { Catalog } from "../../catalog/catalog.js";
import { CATALOG_TITLES } from "../../catalog/names.js";
import { DeltaformError } from "../../core/errors.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { StepResult } from "../../plan/step-result.js";
import type { Task } from "../../plan/task.js";
import { assertNameUnchanged } from "../../plan/verify/tables.js";
import { isSamePlace } from "../../project/resolve-names.js";
import type { Execution } from "../execution.js";
import { NOTHING_TO_DO } from "../execution.js";

export async function executeRegister({ step }: Task<"register">, execution: Execution): Promise<StepResult> {
  const catalog = catalogOf(execution);
  const before = await catalog.find(step.name);
  if (!before) await catalog.register(step.name, await loadSnapshot(execution.store, step.location));
  const { location } = before ?? (await catalog.find(step.name)) ?? {};
  if (typeof location === "string" && isSamePlace(location, step.location))
    return before ? NOTHING_TO_DO : { step };
  throw new DeltaformError(
    "location-mismatch",
    `${CATALOG_TITLES[catalog.kind]} has not given the name ${step.name} to the table at ${step.location}: something else may have it.`,
    { fix: "Plan again." },
  );
}

export async function executeUnregister(
  { step }: Task<"unregister">,
  execution: Execution,
): Promise<StepResult> {
  const catalog = catalogOf(execution);
  const entry = await catalog.find(step.name);
  if (!entry) return NOTHING_TO_DO;
  assertNameUnchanged(step, entry);
  await catalog.unregister(step.name);
  return { step };
}

function catalogOf({ catalog }: Execution): Catalog {
  if (!catalog) throw new Error("A name was planned without a catalog.");
  return catalog;
}
