import { DeltaformError } from "../../core/errors.js";
import { isFeatureEnabled } from "../../delta/features.js";
import { tableProperties } from "../../delta/properties.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import { withFiles } from "../../delta/table-state.js";
import {
  assertReadableWithoutLog,
  findManifestChanges,
  generateSymlinkManifest,
  type ManifestChanges,
} from "../../operations/symlink-manifest.js";
import type { Task, TaskResult } from "../task.js";
import type { MaintainedTable } from "./inputs.js";
import type { GenerateStep } from "./steps.js";

const PROPERTY = "delta.compatibility.symlinkFormatManifest.enabled";

export async function planGenerate({
  context,
  manifest,
  state,
  filesChange,
}: Pick<MaintainedTable, "context" | "manifest" | "state" | "filesChange">): Promise<Task | undefined> {
  // The property asks every writer to update the manifests after its own commits.
  const isOn = manifest.symlinkManifest ?? (filesChange && tableProperties(state.metadata).isOn(PROPERTY));
  if (!isOn) return undefined;
  if (isFeatureEnabled(state, "deletionVectors")) {
    throw new DeltaformError(
      "symlink-manifest-unsupported",
      `Table "${manifest.name}" cannot have a symlink manifest: its readers would see the rows that deletion vectors hide.`,
      { fix: "Drop the feature deletionVectors." },
    );
  }
  // The files that are there now may be the very ones that an earlier step purges.
  if (filesChange) await assertReadableWithoutLog(withFiles(state, []));
  const planned = filesChange ? null : countOf(await findManifestChanges(context.store, state));
  if (planned && planned.written + planned.deleted === 0) return undefined;

  const step: GenerateStep = {
    table: manifest.name,
    action: "generate",
    reason: "symlink manifests list the live files",
    manifests: planned,
    hazards: [],
  };
  const run = async (): Promise<TaskResult> => {
    const latest = await loadSnapshot(context.store, manifest.location);
    const manifests = countOf(await generateSymlinkManifest(context.store, latest));
    return { step: manifests.written + manifests.deleted > 0 ? { ...step, manifests } : undefined };
  };
  return { step, pins: planned, run };
}

function countOf({ write, remove }: ManifestChanges): NonNullable<GenerateStep["manifests"]> {
  return { written: write.size, deleted: remove.length };
}
