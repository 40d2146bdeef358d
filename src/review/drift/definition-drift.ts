// A difference's cause is the newest commit before which the manifest did not differ in that way.
import { DeltaformError } from "../../core/errors.js";
import { stableHash } from "../../core/hash.js";
import type { Action } from "../../delta/actions.js";
import { ROW_TRACKING_DOMAIN } from "../../delta/commit/row-ids.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { DiffOptions } from "../../diff/inputs.js";
import type { TableManifest } from "../../manifest/model.js";
import { provenanceOf } from "../../operations/provenance.js";
import { compare } from "../../plan/definition/observe-definition.js";
import { traitsOfLogged } from "../../plan/step-traits.js";
import type { Store } from "../../storage/store.js";
import { type Commit, commitsBack } from "./commits.js";
import { type Cause, causeOf, type Difference, type Drift } from "./report.js";

export async function definitionDrift(
  store: Store,
  manifest: TableManifest,
  snapshot: Snapshot,
  options: DiffOptions,
): Promise<Drift[]> {
  const differences = await differencesAt(manifest, snapshot, options);
  const unexplained = new Set(differences.keys());
  const causes = new Map<string, Cause>();
  for await (const commit of differences.size > 0 ? commitsBack(store, snapshot) : []) {
    if (!commit.actions.some(changesDefinition)) continue;
    // What we created is as its manifest was then, so it is the manifest that has moved.
    if (commit.version === 0 && provenanceOf(commit.commitInfo)) break;
    const before = commit.version > 0 && (await findVersion(store, snapshot, commit.version - 1));
    if (before === undefined) break;
    const earlier = before ? await differencesAt(manifest, before, options) : undefined;
    for (const key of unexplained) {
      if (earlier?.has(key)) continue;
      causes.set(key, causeOf(commit));
      unexplained.delete(key);
    }
    // The same goes for what we altered: a difference that outlasted that is newer than any earlier commit.
    if (unexplained.size === 0 || appliesManifest(commit)) break;
  }
  return [...differences].map(([key, difference]) => ({
    table: manifest.name,
    ...difference,
    commit: causes.get(key) ?? null,
  }));
}

async function differencesAt(
  manifest: TableManifest,
  snapshot: Snapshot,
  options: DiffOptions,
): Promise<Map<string, Difference>> {
  const { changes, diagnostics } = (await compare(manifest, snapshot, options)).diff;
  const differences: Difference[] = [
    ...changes.map((change): Difference => ({ kind: "definition", change })),
    ...diagnostics
      .filter(({ severity }) => severity === "error")
      .map(({ code, message, fix }): Difference => ({ kind: "conflict", code, message, fix })),
  ];
  // The advice may name columns that have come or gone since.
  return new Map(
    differences.map((difference) => [stableHash({ ...difference, fix: undefined }), difference]),
  );
}

function appliesManifest({ commitInfo }: Commit): boolean {
  const traits = traitsOfLogged(provenanceOf(commitInfo)?.action);
  return traits?.category === "definition" && !traits.createsTable;
}

function changesDefinition(action: Action): boolean {
  if ("domainMetadata" in action) return action.domainMetadata.domain !== ROW_TRACKING_DOMAIN;
  return "metaData" in action || "protocol" in action;
}

/** Undefined for a version that log clean-up has taken, or that we cannot read. */
async function findVersion(
  store: Store,
  { location }: Snapshot,
  version: number,
): Promise<Snapshot | undefined> {
  try {
    return await loadSnapshot(store, location, { version });
  } catch (error) {
    if (error instanceof DeltaformError && !error.code.startsWith("storage-")) return undefined;
    throw error;
  }
}
