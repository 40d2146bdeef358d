import { DeltaformError } from "../../core/errors.js";
import { isFeatureEnabled } from "../../delta/features.js";
import { tableProperties } from "../../delta/properties.js";
import { withFiles } from "../../delta/table-state.js";
import {
  assertReadableWithoutLog,
  findManifestChanges,
  type ManifestChanges,
} from "../../operations/symlink-manifest.js";
import type { GenerateStep } from "../plan.js";
import type { Task } from "../task.js";
import type { MaintainedTable } from "./inputs.js";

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
  const planned = filesChange ? null : countManifests(await findManifestChanges(context.store, state));
  if (planned && planned.written + planned.deleted === 0) return undefined;

  const step: GenerateStep = {
    table: manifest.name,
    action: "generate",
    reason: "symlink manifests list the live files",
    manifests: planned,
    hazards: [],
  };
  return { kind: "generate", step, work: { location: manifest.location }, idInputs: planned };
}

export function countManifests({ write, remove }: ManifestChanges): NonNullable<GenerateStep["manifests"]> {
  return { written: write.size, deleted: remove.length };
}
