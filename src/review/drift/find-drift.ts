// Who changed what outside deltaform. It reads logs alone: no rows, and no sources.

import pMap from "p-map";
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import type { Project, TableManifest } from "../../manifest/model.js";
import { growsColumns } from "../../plan/jobs/schema-change.js";
import { observeTable } from "../../plan/observe-table.js";
import { select } from "../../plan/selection.js";
import { resolveNames } from "../../project/resolve-names.js";
import type { Store } from "../../storage/store.js";
import { dataDrift } from "./data-drift.js";
import { definitionDrift } from "./definition-drift.js";
import type { Drift, DriftReport } from "./report.js";

export interface DriftOptions {
  readonly store?: Store;
  readonly targets?: readonly string[];
  /** Epoch milliseconds: how far back others' data commits count. */
  readonly since?: number;
  readonly signal?: AbortSignal;
}

const TABLES_AT_ONCE = 8;

export async function findDrift(declared: Project, options: DriftOptions = {}): Promise<DriftReport> {
  const { project, store, names, close } = await resolveNames(declared, options);
  await close();
  const examine = async (manifest: TableManifest): Promise<{ drift: Drift[]; failure?: Diagnostic }> => {
    try {
      const found = await tableDrift(store, project, manifest, options.since);
      const name = manifest.catalog?.name;
      const isUnnamed = name !== undefined && !names?.entryOf(name) && found.exists;
      return isUnnamed
        ? { ...found, drift: [{ table: manifest.name, kind: "unregistered", commit: null }, ...found.drift] }
        : found;
    } catch (error) {
      if (!(error instanceof DeltaformError)) throw error;
      return { drift: [], failure: error.toDiagnostic(manifest.at("name")) };
    }
  };
  const { tables } = select(project, { targets: options.targets });
  const found = await pMap(tables, examine, { concurrency: TABLES_AT_ONCE, signal: options.signal });
  return {
    formatVersion: 1,
    drift: found.flatMap(({ drift }) => drift),
    diagnostics: found.flatMap(({ failure }) => failure ?? []),
  };
}

async function tableDrift(
  store: Store,
  project: Project,
  manifest: TableManifest,
  since: number | undefined,
): Promise<{ drift: Drift[]; failure?: Diagnostic; exists?: true }> {
  const { snapshot, failure } = await observeTable(store, manifest);
  if (!snapshot) {
    // A table that takes its columns from a job may still be waiting for its first input.
    const isMissing = !failure && (manifest.columns ?? manifest.from) !== undefined;
    return { drift: isMissing ? [{ table: manifest.name, kind: "missing", commit: null }] : [], failure };
  }
  const jobs = project.jobs.filter(({ target }) => target === manifest.name);
  const drift = [
    ...(await definitionDrift(store, manifest, snapshot, { keepUndeclaredColumns: growsColumns(jobs) })),
    ...(jobs.length > 0 && !manifest.otherWriters ? await dataDrift(store, manifest, snapshot, since) : []),
  ];
  return {
    exists: true,
    drift: drift.sort((left, right) => (left.commit?.version ?? -1) - (right.commit?.version ?? -1)),
  };
}
