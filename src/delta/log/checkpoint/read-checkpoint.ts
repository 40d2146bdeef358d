import pMap from "p-map";
import { DeltaformError, messageOf } from "../../../core/errors.js";
import { FileNotFoundError, type Store } from "../../../storage/store.js";
import { fileLocation } from "../../files/paths.js";
import type { LogAction } from "../decode-action.js";
import { type ActionGroup, visitJsonActions } from "../json-actions.js";
import { CorruptLogFileError } from "../log-errors.js";
import { type Checkpoint, sidecarFolder } from "../log-files.js";
import type { StoredFile } from "./parquet-file.js";

const CONCURRENT_PARTS = 8;

export interface CheckpointReader {
  /** The size of its files, including the sidecars that `visit` has found so far. */
  readonly bytes: number;
  /** The locations of those sidecars. */
  readonly sidecars: readonly string[];
  /** It may also visit actions outside the group. */
  visit(group: ActionGroup, visit: (action: LogAction) => void): Promise<void>;
}

/** Any kind of checkpoint: classic, multi-part, or v2 in JSON or Parquet, with or without sidecars. */
export async function openCheckpoint(
  store: Store,
  location: string,
  checkpoint: Checkpoint,
): Promise<CheckpointReader> {
  const parts = await pMap(checkpoint.parts, (part) => openPart(store, part), {
    concurrency: CONCURRENT_PARTS,
  });
  const sidecars = new Map<string, StoredFile>();
  return {
    get bytes(): number {
      return [...checkpoint.parts, ...sidecars.values()].reduce((sum, file) => sum + file.size, 0);
    },
    get sidecars(): string[] {
      return Array.from(sidecars.values(), (sidecar) => sidecar.location);
    },
    async visit(group: ActionGroup, visit: (action: LogAction) => void): Promise<void> {
      const visitOrNote = (action: LogAction): void => {
        if ("sidecar" in action) {
          const { path, sizeInBytes } = action.sidecar;
          sidecars.set(path, { location: fileLocation(sidecarFolder(location), path), size: sizeInBytes });
        }
        visit(action);
      };
      // Files are visited one part after another, so that their order is the same on every read.
      const concurrency = group === "definition" ? CONCURRENT_PARTS : 1;
      await pMap(parts, (part) => part(group, visitOrNote), { concurrency });
      if (group === "definition") return;
      for (const sidecar of sidecars.values()) await (await openPart(store, sidecar))(group, visit);
    },
  };
}

async function openPart(store: Store, file: StoredFile): Promise<CheckpointReader["visit"]> {
  if (file.location.endsWith(".json")) {
    const bytes = await reportingCorruption(file, () => store.read(file.location));
    return async (group, visit) => visitJsonActions({ location: file.location, bytes }, group, visit);
  }
  const { ParquetFile } = await import("./parquet-file.js");
  const { visitParquetActions } = await import("./parquet-actions.js");
  const parquet = await reportingCorruption(file, () => ParquetFile.open(store, file));
  return (group, visit) => reportingCorruption(file, () => visitParquetActions(parquet, group, visit));
}

/**
 * Reports a decoding error or a missing file as a corrupt log file. Other storage errors, such as denied access,
 * pass through.
 */
async function reportingCorruption<T>(file: StoredFile, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof FileNotFoundError)
      throw new CorruptLogFileError(file.location, "it is missing", error);
    throw error instanceof DeltaformError
      ? error
      : new CorruptLogFileError(file.location, messageOf(error), error);
  }
}
