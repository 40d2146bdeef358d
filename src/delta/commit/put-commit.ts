import pRetry from "p-retry";
import { DeltaformError } from "../../core/errors.js";
import { readIfPresent, type Store } from "../../storage/store.js";
import { logFileLocation } from "../log/log-files.js";
import { CommitOutcomeUnknownError } from "./conflict-errors.js";

const RETRIES = 3;
const FIRST_DELAY_MS = 50;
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
  // It outlives its attempt: a write that failed in this way may still land after a later one is refused.
  let inconclusiveError: unknown;
  const putAndReadBack = async (): Promise<"committed" | "lostRace"> => {
    let refusal: DeltaformError | undefined;
    try {
      if ((await store.putIfAbsent(file, body)) === "created") return "committed";
    } catch (error) {
      if (error instanceof DeltaformError && REFUSALS.has(error.code)) refusal = error;
      else inconclusiveError = error;
    }
    try {
      const found = await readIfPresent(store, file);
      if (found) return Buffer.compare(found, body) === 0 ? "committed" : "lostRace";
    } catch (error) {
      inconclusiveError ??= error;
    }
    if (refusal && inconclusiveError === undefined) throw refusal;
    throw new CommitOutcomeUnknownError(location, version, inconclusiveError);
  };
  return pRetry(putAndReadBack, {
    retries: RETRIES,
    minTimeout: FIRST_DELAY_MS,
    shouldRetry: ({ error }) => error instanceof CommitOutcomeUnknownError,
  });
}
