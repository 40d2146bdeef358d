// The steps that give tables their names in a catalog, or take them away.
import type { Catalog, CatalogEntry } from "../catalog/catalog.js";
import { CATALOG_TITLES, schemaOf } from "../catalog/names.js";
import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import { loadSnapshot } from "../delta/snapshot.js";
import { stalePlan } from "../progress/stale-plan.js";
import { isSamePlace, type Names } from "../project/resolve-names.js";
import type { Store } from "../storage/store.js";
import type { ObservedTable } from "./observe-table.js";
import type { CatalogStep } from "./plan.js";
import type { ScheduledTask } from "./planner.js";
import type { Task, TaskResult } from "./task.js";

/** A name is given once its table exists. No job waits for it. */
export async function planNames(
  store: Store,
  { catalog, entryOf }: Names,
  tables: readonly ObservedTable[],
  planned: readonly ScheduledTask[],
): Promise<{ tasks: ScheduledTask[]; diagnostics: Diagnostic[] }> {
  const tasks: ScheduledTask[] = [];
  const diagnostics: Diagnostic[] = [];
  const schemas = new Map<string, Promise<boolean>>();
  for (const { manifest, snapshot } of tables) {
    const { name: table, location, catalog: link } = manifest;
    const definitions = planned.filter(
      ({ task: { step } }) =>
        step.table === table && ["create", "clone", "convert", "alter", "rewrite"].includes(step.action),
    );
    if (!link || entryOf(link.name) || (!snapshot && definitions.length === 0)) continue;

    const schema = schemaOf(link.name);
    const isFirstInSchema = !schemas.has(schema);
    if (isFirstInSchema) schemas.set(schema, catalog.hasSchema(schema));
    const hasSchema = await schemas.get(schema)?.catch((error: unknown) => {
      if (!(error instanceof DeltaformError)) throw error;
      diagnostics.push(error.toDiagnostic(manifest.at("name")));
      return undefined;
    });
    const step: CatalogStep = {
      ...{ table, action: "register", catalog: catalog.kind, name: link.name, location, hazards: [] },
      ...(hasSchema === false && isFirstInSchema && { createsSchema: schema }),
      ...(hasSchema === undefined && { blocked: true }),
    };
    // A catalog may refuse two names for one place.
    const former = link.formerName === undefined ? undefined : entryOf(link.formerName);
    const unnaming =
      former && hasSchema !== undefined
        ? [{ task: unregisterTask(catalog, table, former, location), after: definitions }]
        : [];
    const task = { step, pins: { name: link.name }, run: () => register(store, catalog, step) };
    tasks.push(...unnaming, { task, after: [...definitions, ...unnaming] });
  }
  return { tasks, diagnostics };
}

async function register(store: Store, catalog: Catalog, step: CatalogStep): Promise<TaskResult> {
  const before = await catalog.find(step.name);
  if (!before) await catalog.register(step.name, await loadSnapshot(store, step.location));
  const { location } = before ?? (await catalog.find(step.name)) ?? {};
  if (typeof location === "string" && isSamePlace(location, step.location))
    return { step: before ? undefined : step };
  throw new DeltaformError(
    "location-mismatch",
    `${CATALOG_TITLES[catalog.kind]} has not given the name ${step.name} to the table at ${step.location}: something else may have it.`,
    {
      fix: "Plan again.",
    },
  );
}

export function unregisterTask(
  catalog: Catalog,
  table: string,
  { name }: CatalogEntry,
  location: string,
): Task {
  const step: CatalogStep = {
    ...{ table, action: "unregister", catalog: catalog.kind, name, location, hazards: [] },
    reason: "what is granted on the name goes with it",
  };
  const run = async (): Promise<TaskResult> => {
    const entry = await catalog.find(name);
    if (!entry) return { step: undefined };
    if (entry.isManaged || typeof entry.location !== "string" || !isSamePlace(entry.location, location))
      throw stalePlan(`The name ${name} has been given to another table since the plan was made.`);
    await catalog.unregister(name);
    return { step };
  };
  return { step, pins: { name }, run };
}
