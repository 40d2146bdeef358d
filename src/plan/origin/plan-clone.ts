import { totalSize } from "../../core/bytes.js";
import { DeltaformError } from "../../core/errors.js";
import type { AddFile } from "../../delta/actions.js";
import { totalLiveRows } from "../../delta/files/statistics.js";
import { findSnapshot, loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot, TableDefinition, TableState } from "../../delta/table-state.js";
import { describeChanges } from "../../diff/describe-changes.js";
import type { TableManifest, TableReference } from "../../manifest/model.js";
import { cloneDefinition } from "../../operations/clone/clone-definition.js";
import { linkedFiles } from "../../operations/clone/clone-files.js";
import { assertApart, leftoverCopies } from "../../operations/clone/clone-location.js";
import { blankDefinition } from "../../operations/definition/edit-definition.js";
import { progressAt } from "../../operations/restore/carry-progress.js";
import { assertFilesPresent } from "../../operations/restore/files-present.js";
import { hadoopLocationIn } from "../../storage/hadoop-location.js";
import type { PlanContext } from "../context.js";
import type { OriginStep } from "../plan.js";
import { type FirstStep, ProjectedRuns, uncommittedSnapshot } from "../projection.js";

export interface CloneRequest {
  readonly manifest: TableManifest;
  readonly source: TableReference;
  readonly shallow: boolean;
  /** The source as earlier steps of the plan leave it, if the clone is to follow them. */
  readonly pending?: TableState;
}

/** Whether a clone is of a version that the plan's steps on its source have yet to make. */
export function followsChanges(
  { version, timestamp }: TableReference,
  source: Snapshot | undefined,
): boolean {
  return timestamp === undefined && (version === undefined || version > (source?.version ?? -1));
}

type From = NonNullable<TableManifest["from"]>;

export function pinnedOrigin(from: From, version: number | undefined): From {
  if (from.kind !== "clone" || version === undefined) return from;
  return { ...from, source: { ...from.source, version, timestamp: undefined } };
}

export async function planClone(context: PlanContext, request: CloneRequest): Promise<FirstStep> {
  const { store } = context;
  const { manifest, source: reference, pending } = request;
  if (reference.refusal) throw reference.refusal;
  assertApart(reference.location, manifest.location);
  await leftoverCopies(store, manifest.location);
  const latest = await findSnapshot(store, reference.location);
  const present = latest && !pending ? await loadSnapshot(store, reference.location, reference) : latest;
  const source = pending ?? present;
  if (!source) {
    const fix = reference.name ? `Apply ${reference.name} too: add it to --target.` : "Correct from.clone.";
    throw new DeltaformError("missing-source", `There is no Delta table to clone at ${reference.location}.`, {
      fix,
    });
  }
  const pinned = pending ? undefined : present;
  if (pinned) await assertFilesPresent(store, pinned, await pinned.files());

  const definition = cloneDefinition(source, blankDefinition().metadata);
  // Until they are copied, even a deep clone's files are to be read where the source has them.
  const files = await linkedFiles(source, (file) => (request.shallow ? hadoopLocationIn(store, file) : file));
  const clone = uncommittedSnapshot(manifest.location, definition, files);
  const progress = present ? await progressAt(store, present, undefined, { keepRestores: true }) : new Map();
  const step = cloneStep(request, definition, pinned?.version, pinned && (await pinned.files()));
  const pin = pinned && ({ kind: "table", id: pinned.metadata.id, version: pinned.version } as const);
  const { shallow } = request;
  return {
    task: {
      kind: "clone",
      step,
      work: { manifest, source: reference, shallow, identity: definition.metadata, pinned: pin },
      idInputs: { source: present?.metadata.id, version: pinned?.version, shallow },
      input: pin && { source: pin },
    },
    runs: new ProjectedRuns(store, clone, progress),
    changesRows: true,
    isProvisional: !pinned,
  };
}

export function cloneStep(
  { manifest, source, shallow }: CloneRequest,
  definition: TableDefinition,
  version: number | undefined,
  files: readonly AddFile[] | undefined,
): OriginStep {
  const name = source.name ?? source.catalogName ?? source.location;
  return {
    table: manifest.name,
    action: "clone",
    source:
      version === undefined ? `${name}, after this plan's changes to it` : `${name} at version ${version}`,
    shallow,
    changes: describeChanges(undefined, definition),
    ...(files ? contentsOf(files) : { data: null, rows: null }),
    hazards: [],
  };
}

export function contentsOf(files: readonly AddFile[]): Pick<OriginStep, "data" | "rows"> {
  const inserted = totalLiveRows(files);
  return {
    data: { files: files.length, bytes: totalSize(files) },
    rows: inserted === undefined ? null : { inserted, updated: 0, deleted: 0 },
  };
}
