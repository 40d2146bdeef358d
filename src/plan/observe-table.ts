import pMap from "p-map";
import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import { findSnapshot } from "../delta/snapshot.js";
import type { Snapshot } from "../delta/table-state.js";
import type { TableManifest } from "../manifest/model.js";
import { isBeingDestroyed } from "../operations/destroy/prepare-destroy.js";
import { RunLog } from "../operations/runs/run-log.js";
import type { Store } from "../storage/store.js";

export interface ObservedTable {
  readonly manifest: TableManifest;
  /** Undefined when the table does not exist yet, or cannot be read. */
  readonly snapshot?: Snapshot;
  readonly runs?: RunLog;
  /** Why it cannot be read. */
  readonly failure?: Diagnostic;
}

const TABLES_AT_ONCE = 16;

export function observeTables(
  store: Store,
  manifests: readonly TableManifest[],
  signal?: AbortSignal,
): Promise<ObservedTable[]> {
  return pMap(manifests, (manifest) => observeTable(store, manifest), {
    concurrency: TABLES_AT_ONCE,
    signal,
  });
}

export async function observeTable(store: Store, manifest: TableManifest): Promise<ObservedTable> {
  if (manifest.refusal) return { manifest, failure: manifest.refusal.toDiagnostic(manifest.at("location")) };
  try {
    const snapshot = await findSnapshot(store, manifest.location);
    return { manifest, snapshot, runs: snapshot && new RunLog(store, snapshot) };
  } catch (error) {
    if (!(error instanceof DeltaformError)) throw error;
    // If this look fails too, the first error is the one to report.
    const isDestroyed = await isBeingDestroyed(store, manifest.location).catch(() => false);
    return {
      manifest,
      failure: (isDestroyed ? beingDestroyed(manifest) : error).toDiagnostic(manifest.at("location")),
    };
  }
}

function beingDestroyed({ name }: TableManifest): DeltaformError {
  return new DeltaformError("being-destroyed", `A destroy of ${name} is running, or was cut short.`, {
    fix: `Finish it with deltaform destroy ${name}. Its files may be gone already.`,
  });
}
