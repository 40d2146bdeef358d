// The steps that give tables their names in a catalog, or take them away.
import type { Catalog, CatalogEntry } from "../catalog/catalog.js";
import { schemaOf } from "../catalog/names.js";
import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import type { Names } from "../project/resolve-names.js";
import type { ObservedTable } from "./observe-table.js";
import type { CatalogStep } from "./plan.js";
import { traitsOf } from "./step-traits.js";
import type { ScheduledTask, Task } from "./task.js";

/** The tasks that follow those `planned`. A name is given once its table exists, and no job waits for it. */
export async function planNames(
  { catalog, entryOf }: Names,
  tables: readonly ObservedTable[],
  planned: readonly ScheduledTask[],
): Promise<{ tasks: ScheduledTask[]; diagnostics: Diagnostic[] }> {
  const tasks: ScheduledTask[] = [];
  const diagnostics: Diagnostic[] = [];
  const schemas = new Map<string, Promise<boolean>>();
  for (const { manifest, snapshot } of tables) {
    const { name: table, location, catalog: link } = manifest;
    const definitions = planned.flatMap(({ step }, index) =>
      step.table === table && ["origin", "definition"].includes(traitsOf(step).category) ? index : [],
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
    const after = [...definitions];
    if (former && hasSchema !== undefined) {
      after.push(planned.length + tasks.length);
      tasks.push({ ...unregisterTask(catalog, table, former, location), after: definitions });
    }
    tasks.push({ kind: "register", step, idInputs: { name: link.name }, after });
  }
  return { tasks, diagnostics };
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
  return { kind: "unregister", step, idInputs: { name } };
}
