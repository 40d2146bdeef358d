// The checkout that a saved plan is applied in may have moved on from the manifests that the plan carries.
import type { Diagnostic } from "../../core/diagnostics.js";
import type { DeltaformError } from "../../core/errors.js";
import { listSome } from "../../core/text.js";
import { tablesRead } from "../../manifest/job/source-tables.js";
import { loadProject } from "../../manifest/load-project.js";
import type { Project, TableReference } from "../../manifest/model.js";
import { confineTo } from "../../progress/sources/sources.js";
import { PLAN_AGAIN, stalePlan } from "../../progress/stale-plan.js";
import type { SavedProject } from "./format.js";
import { changedManifests, savedLoadOptions } from "./saved-project.js";

/** The project as the files on disk declare it; undefined if they are not valid. */
export async function loadCheckout(
  saved: SavedProject,
  { folder, confinement }: Project,
): Promise<Project | undefined> {
  const options = { ...savedLoadOptions(saved, process.env), manifests: undefined };
  return (await loadProject(folder, { ...options, confine: confinement && confineTo(confinement.roots) }))
    .project;
}

export function manifestWarnings(
  saved: SavedProject,
  folder: string,
  checkout: Project | undefined,
): Diagnostic[] {
  const known = new Set(saved.manifests.map(({ path }) => path));
  const added = checkout?.manifests.flatMap(({ path }) => (known.has(path) ? [] : path)) ?? [];
  const changed = [...changedManifests(saved, folder), ...added];
  if (changed.length === 0) return [];
  const message = `The plan applies the manifests as they were reviewed. This checkout differs in ${listSome(changed)}.`;
  return [
    { severity: "warning", code: "manifests-differ", message, fix: `For those changes: ${PLAN_AGAIN}` },
  ];
}

/** A vacuum spares what its own project's clones and jobs need, and knows nothing of those declared since. */
export function unsafeVacuum(
  table: string,
  reviewed: Project,
  checkout: Project | undefined,
): DeltaformError | undefined {
  if (!checkout) {
    return stalePlan(
      `The manifests of this checkout are not valid, so they cannot tell what has come to need the files that the vacuum of ${table} deletes.`,
    );
  }
  const location = reviewed.tables.find(({ name }) => name === table)?.location;
  const known = new Set(dependentsOf(reviewed, table, location));
  const added = dependentsOf(checkout, table, location).filter((dependent) => !known.has(dependent));
  if (added.length === 0) return undefined;
  return stalePlan(
    `The vacuum of ${table} could delete files needed by ${listSome(added)}, which the plan's manifests do not declare.`,
  );
}

/** Describes the table's clones and readers. A description changes whenever the files that it needs may change. */
function dependentsOf({ tables, jobs }: Project, name: string, location: string | undefined): string[] {
  const isOfTable = (reference: TableReference): boolean =>
    reference.name === name || reference.location === location;
  const at = ({ version, timestamp }: Pick<TableReference, "version" | "timestamp">): string => {
    if (version !== undefined) return ` at version ${version}`;
    return timestamp === undefined ? "" : ` at ${new Date(timestamp).toISOString()}`;
  };
  return [
    ...tables.flatMap(({ name: clone, from }) =>
      from?.kind === "clone" && isOfTable(from.source) ? `the clone "${clone}"${at(from.source)}` : [],
    ),
    ...jobs.flatMap(({ name: job, source, action, target }) =>
      (action.mode === "restore" && target === name ? [action] : tablesRead(source).filter(isOfTable)).map(
        (read) => `job "${job}"${at(read)}`,
      ),
    ),
  ];
}
