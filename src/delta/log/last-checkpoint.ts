// The `_last_checkpoint` file, a hint that saves readers from listing the whole log.
import { joinLocation } from "../../storage/location.js";
import { readIfPresent, type Store } from "../../storage/store.js";
import { logFolder } from "./log-files.js";

interface LastCheckpoint {
  readonly version: number;
  /** The number of actions in the checkpoint. */
  readonly size: number;
  readonly sizeInBytes: number;
  readonly numOfAddFiles: number;
}

function hintLocation(location: string): string {
  return joinLocation(logFolder(location), "_last_checkpoint");
}

/** The version that `_last_checkpoint` names. It is only a hint, so one that is missing or garbled says 0. */
export async function readCheckpointHint(store: Store, location: string): Promise<number> {
  const bytes = await readIfPresent(store, hintLocation(location));
  try {
    const { version } = JSON.parse(new TextDecoder().decode(bytes));
    return Number.isSafeInteger(version) && version > 0 ? version : 0;
  } catch {
    return 0;
  }
}

/** Some readers fail on a hint that names a deleted checkpoint, and all cope without one. */
export async function dropCheckpointHintBefore(
  store: Store,
  location: string,
  version: number,
): Promise<void> {
  if ((await readCheckpointHint(store, location)) < version) await store.delete([hintLocation(location)]);
}

export async function writeCheckpointHint(
  store: Store,
  location: string,
  hint: LastCheckpoint,
): Promise<void> {
  if ((await readCheckpointHint(store, location)) > hint.version) return;
  await store.put(hintLocation(location), Buffer.from(`${JSON.stringify(hint)}\n`));
}
