import { setTimeout as sleep } from "node:timers/promises";
import { DeltaformError } from "../../core/errors.js";
import { readIfPresent, type Store } from "../../storage/store.js";
import { logFileLocation } from "../log/log-files.js";
import { CommitOutcomeUnknownError } from "./conflict-errors.js";

const MAX_TRIES = 4;
const FIRST_PAUSE_MS = 50;
/** With these the store has turned the write down, so it cannot land later. */
const REFUSALS: ReadonlySet<string> = new Set(["access-denied", "unsafe-store", "disk-full"]);

/**
 * Tries to make `body` the commit of a version. Neither an error nor "exists" proves that it is not:
 * a reply can be lost, and a client's own retry then finds the file taken. So the file is read back;
 * the txnId in the body makes it unlike any other writer's.
 */
export async function putCommit(
  store: Store,
  location: string,
  version: number,
  body: Uint8Array,
): Promise<"committed" | "lostRace"> {
  const file = logFileLocation(location, version, "json");
  let doubt: unknown;
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    if (tries > 0) await sleep(FIRST_PAUSE_MS * 2 ** (tries - 1));
    let refusal: DeltaformError | undefined;
    try {
      if ((await store.putIfAbsent(file, body)) === "created") return "committed";
    } catch (error) {
      if (error instanceof DeltaformError && REFUSALS.has(error.code)) refusal = error;
      else doubt = error;
    }
    try {
      const found = await readIfPresent(store, file);
      if (found) return Buffer.compare(found, body) === 0 ? "committed" : "lostRace";
    } catch (error) {
      doubt ??= error;
    }
    if (refusal && doubt === undefined) throw refusal;
  }
  throw new CommitOutcomeUnknownError(location, version, doubt);
}
