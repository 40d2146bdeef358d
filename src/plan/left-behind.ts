// There is no state file, so a table whose name was changed without `renamedFrom` looks like a new one.
// The old table is still in the warehouse, where its jobs' marks or its columns give it away.
import pMap from "p-map";
import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import { findSnapshot } from "../delta/snapshot.js";
import type { Snapshot } from "../delta/table-state.js";
import { findField } from "../delta/types.js";
import type { Project, TableManifest } from "../manifest/model.js";
import { isTableName } from "../manifest/table/names.js";
import { markOf } from "../operations/runs/marks.js";
import { findTables } from "../project/search-folder.js";
import { joinLocation, pathBelow } from "../storage/location.js";
import type { Store } from "../storage/store.js";
import type { ObservedTable } from "./observe-table.js";

/** It is only a warning, so a warehouse that is full of other people's tables is not searched to the end. */
const MAX_LISTED_FILES = 5000;
const MAX_OPENED_TABLES = 50;
const TABLES_AT_ONCE = 16;

/** Warns of each table about to be created that looks like one which no manifest declares any longer. */
export async function tablesLeftBehind(
  store: Store,
  project: Project,
  observed: readonly ObservedTable[],
): Promise<Diagnostic[]> {
  const created = observed
    .filter(({ snapshot, failure, manifest }) => !snapshot && !failure && !manifest.from)
    .map(({ manifest }) => manifest)
    .filter(({ location }) => pathBelow(project.warehouse, location) !== undefined);
  if (created.length === 0) return [];
  const undeclared = await undeclaredTables(store, project);
  return created.flatMap((manifest) => {
    const jobs = project.jobs.filter(({ target }) => target === manifest.name);
    const names = jobs.flatMap(({ name, renamedFrom }) => [name, renamedFrom ?? name]);
    const loaded = undeclared.find((table) => names.some((job) => markOf(table, job)));
    const former = loaded ?? undeclared.find((table) => hasColumnsOf(table, manifest));
    return former
      ? warning(manifest, former, loaded ? "was loaded by its jobs" : "has the same columns", project)
      : [];
  });
}

async function undeclaredTables(store: Store, { warehouse, tables }: Project): Promise<Snapshot[]> {
  const except = new Set(tables.flatMap(({ location }) => pathBelow(warehouse, location) ?? []));
  const paths = await ifReadable(findTables(store, warehouse, { except, maxFiles: MAX_LISTED_FILES }));
  const snapshots = await pMap(
    paths?.slice(0, MAX_OPENED_TABLES) ?? [],
    (path) => ifReadable(findSnapshot(store, joinLocation(warehouse, path))),
    { concurrency: TABLES_AT_ONCE },
  );
  return snapshots.filter((snapshot) => snapshot !== undefined);
}

/** Ignores failures, since a project may have no access to tables that it does not declare. */
function ifReadable<T>(reading: Promise<T>): Promise<T | undefined> {
  return reading.catch((error: unknown) => {
    if (error instanceof DeltaformError) return undefined;
    throw error;
  });
}

function hasColumnsOf({ schema }: Snapshot, { columns }: TableManifest): boolean {
  return (
    columns?.length === schema.fields.length &&
    columns.every(
      ({ name, renamedFrom }) => findField(schema, name) ?? findField(schema, renamedFrom ?? name),
    )
  );
}

function warning(
  manifest: TableManifest,
  former: Snapshot,
  clue: string,
  { warehouse }: Project,
): Diagnostic {
  const path = pathBelow(warehouse, former.location) ?? "";
  const name = path.replaceAll("/", ".");
  const hint =
    isTableName(name) && !path.includes(".") ? `renamedFrom: ${name}` : `location: ${former.location}`;
  return {
    severity: "warning",
    code: "table-left-behind",
    message: `Table ${manifest.name} would be created anew, while the table at ${former.location}, which ${clue}, is not declared.`,
    fix: `If it is the same table, set ${hint} to keep its rows, history and progress. The old table is never deleted.`,
    ...manifest.at("name"),
  };
}
