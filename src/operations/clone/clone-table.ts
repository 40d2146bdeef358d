import { totalSize } from "../../core/bytes.js";
import { DeltaformError } from "../../core/errors.js";
import type { AddFile } from "../../delta/actions.js";
import { assertWritable } from "../../delta/features.js";
import { findSnapshot, loadSnapshot, type TimeTravel } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import { hadoopLocationIn } from "../../storage/hadoop-location.js";
import { baseName, joinLocation } from "../../storage/location.js";
import type { Store } from "../../storage/store.js";
import { blankDefinition } from "../definition/edit-definition.js";
import { withProvenance } from "../provenance.js";
import { type Progress, progressAt } from "../restore/carry-progress.js";
import { commitWithProgress } from "../restore/commit-progress.js";
import { assertFilesPresent, storedLocations } from "../restore/files-present.js";
import { replaceDefinition } from "../restore/replace-definition.js";
import { swapActions, swapFiles } from "../restore/replace-files.js";
import type { CommitOptions } from "../restore/restore-table.js";
import { sideFilesOf } from "../runs/record.js";
import { SIDE_FILES_FOLDER } from "../runs/side-files.js";
import { cloneDefinition, type TableIdentity } from "./clone-definition.js";
import { copiedFiles, linkedFiles } from "./clone-files.js";
import { assertApart, leftoverCopies } from "./clone-location.js";
import { originOf } from "./clone-origin.js";
import { type Copy, copyFiles } from "./copy-files.js";

export interface CloneOptions extends TimeTravel, CommitOptions {
  /** Names the source's files instead of copying them. */
  readonly shallow?: boolean;
  /** Takes the place of a table that is there already, as a new version of it. */
  readonly replace?: boolean;
  readonly properties?: Readonly<Record<string, string>>;
  readonly identity?: TableIdentity;
}

/** The metrics of a clone, named as in Spark. */
export interface CloneMetrics {
  readonly sourceTableSize: number;
  readonly sourceNumOfFiles: number;
  readonly numRemovedFiles: number;
  readonly numCopiedFiles: number;
  readonly removedFilesSize: number;
  readonly copiedFilesSize: number;
}

export interface CloneResult {
  readonly version: number;
  readonly sourceVersion: number;
  readonly metrics: CloneMetrics;
}

/** Makes the table at `location` a copy of one version of another, with its jobs' progress, in one commit. */
export async function cloneTable(
  store: Store,
  sourceLocation: string,
  location: string,
  options: CloneOptions = {},
): Promise<CloneResult> {
  const { version, timestamp, shallow = false, commitInfo = {}, signal } = options;
  assertApart(sourceLocation, location);
  const source = await loadSnapshot(store, sourceLocation, { version, timestamp });
  const snapshot = await findSnapshot(store, location);
  if (snapshot && !options.replace) {
    throw new DeltaformError("table-exists", `There is already a table at ${location}.`, {
      fix: "Choose another location, or ask to replace the table.",
    });
  }
  if (snapshot) assertWritable(snapshot);
  const cloned = cloneDefinition(source, options.identity ?? blankDefinition().metadata, options.properties);
  const definition = snapshot ? replaceDefinition(snapshot, cloned) : cloned;
  const inPlace = snapshot
    ? storedLocations(location, await snapshot.files())
    : await leftoverCopies(store, location);

  const originals = await source.files();
  await assertFilesPresent(store, source, originals);
  const files = shallow
    ? await linkedFiles(source, (file) => hadoopLocationIn(store, file))
    : await copiedFiles(source);
  const swap = await swapFiles(snapshot, files);
  const progress = await progressAt(store, source, snapshot, { keepRestores: true });
  const copies = [
    ...(shallow ? [] : dataCopies(source, originals, location, files)),
    ...sideCopies(source, location, progress),
  ];
  await copyFiles(
    store,
    copies.filter(({ to }) => !inPlace.has(to)),
    signal,
  );

  const copied = shallow ? [] : swap.added;
  const metrics = {
    sourceTableSize: totalSize(originals),
    sourceNumOfFiles: originals.length,
    numRemovedFiles: swap.removed.length,
    numCopiedFiles: copied.length,
    removedFilesSize: totalSize(swap.removed),
    copiedFilesSize: totalSize(copied),
  };
  const parameters = {
    source: `delta.\`${sourceLocation}\``,
    sourceVersion: source.version,
    isShallow: shallow,
  };
  const operation = { name: "CLONE", parameters, metrics };
  const request = {
    location,
    snapshot,
    definition,
    actions: swapActions(swap),
    operation,
    commitInfo: snapshot
      ? commitInfo
      : withProvenance(commitInfo, { clonedFrom: await originOf(store, source) }),
    signal,
  };
  return {
    version: await commitWithProgress(store, request, progress),
    sourceVersion: source.version,
    metrics,
  };
}

function dataCopies(
  source: Snapshot,
  originals: readonly AddFile[],
  location: string,
  files: readonly AddFile[],
): Iterable<Copy> {
  // One file of deletion vectors may serve many data files.
  const copies = new Map<string, Copy>();
  for (const [index, file] of files.entries()) {
    const [data = "", vector] = storedLocations(source.location, originals.slice(index, index + 1));
    const [dataCopy = "", vectorCopy] = storedLocations(location, [file]);
    copies.set(dataCopy, { from: data, to: dataCopy, size: file.size });
    if (vector && vectorCopy) copies.set(vectorCopy, { from: vector, to: vectorCopy });
  }
  return copies.values();
}

/** Even a shallow clone copies these: a record names them by their path below its own table. */
function sideCopies(source: Snapshot, location: string, progress: Progress): Copy[] {
  return [...progress.values()]
    .flatMap((record) => (record === "lost" ? [] : sideFilesOf(record)))
    .map(({ path, size }) => {
      const inFolder = (table: string): string => joinLocation(table, SIDE_FILES_FOLDER, baseName(path));
      return { from: inFolder(source.location), to: inFolder(location), size };
    });
}
