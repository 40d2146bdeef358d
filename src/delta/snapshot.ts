// Opens a table, at its latest version or by time travel.
import { DeltaformError } from "../core/errors.js";
import type { Store } from "../storage/store.js";
import { readSnapshot } from "./log/build-snapshot.js";
import { versionAtTime } from "./log/commit-times.js";
import { notATable } from "./log/log-errors.js";
import type { Snapshot } from "./table-state.js";

export interface TimeTravel {
  readonly version?: number;
  /** Epoch milliseconds. */
  readonly timestamp?: number;
}

/** The latest version of the table at `location`; undefined when there is no table. */
export function findSnapshot(store: Store, location: string): Promise<Snapshot | undefined> {
  return readSnapshot(store, location);
}

/** A version of the table at `location`, by default the latest. Its files are not read until asked for. */
export async function loadSnapshot(store: Store, location: string, at: TimeTravel = {}): Promise<Snapshot> {
  checkTimeTravel(at);
  const snapshot = await readSnapshot(store, location, at.version);
  if (!snapshot) throw notATable(location);
  if (at.timestamp === undefined) return snapshot;
  const version = await versionAtTime(store, snapshot, at.timestamp);
  return version === snapshot.version ? snapshot : loadSnapshot(store, location, { version });
}

function checkTimeTravel({ version, timestamp }: TimeTravel): void {
  const refuse = (message: string, fix: string): never => {
    throw new DeltaformError("invalid-time-travel", message, { fix });
  };
  if (version !== undefined && timestamp !== undefined) {
    refuse("A table cannot be read at both a version and a timestamp.", "Give only one of them.");
  }
  if (version !== undefined && !(Number.isSafeInteger(version) && version >= 0)) {
    refuse(`${version} is not a table version.`, "Give a whole number, from 0 up.");
  }
  if (timestamp !== undefined && !Number.isFinite(timestamp)) {
    refuse(`${timestamp} is not a timestamp.`, "Give a time in ISO 8601, or in epoch milliseconds.");
  }
}
