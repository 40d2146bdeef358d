import { DeltaformError } from "../../core/errors.js";
import { plural } from "../../core/text.js";
import { forEachConcurrently } from "../settle.js";
import type { Bucket } from "./bucket.js";
import { failedWith, MAX_REQUESTS, RequestError, type Requests } from "./requests.js";

const MAX_BATCHES = 4;
/** After this many failures, the remaining deletes are not tried: they would fail for the same reason. */
const MAX_FAILURES = 100;

/** Deletes in batches. A key that a batch did not delete gets its own request, with retries and an error of its own. */
export async function deleteObjects(
  bucket: Bucket,
  requests: Requests,
  keys: readonly string[],
): Promise<void> {
  const left = await deleteInBatches(bucket, requests, keys);
  const failures: RequestError[] = [];
  let deleted = 0;
  await forEachConcurrently(left, MAX_REQUESTS, async (key) => {
    if (failures.length >= MAX_FAILURES) return;
    try {
      await requests.sendIfPresent({ verb: "delete", key }, (signal) => bucket.delete(key, signal));
      deleted++;
    } catch (error) {
      if (!(error instanceof RequestError) || !failedWith(error, "denied", "failed", "already-exists"))
        throw error;
      failures.push(error);
    }
  });

  const [first] = failures;
  if (!first) return;
  const others = left.length - deleted - 1;
  const more = others > 0 ? ` ${plural(others, "other file")} could not be deleted either.` : "";
  throw new DeltaformError(first.code, first.message + more, { fix: first.fix });
}

async function deleteInBatches(
  { batch }: Bucket,
  requests: Requests,
  keys: readonly string[],
): Promise<readonly string[]> {
  if (!batch || keys.length < 2) return keys;
  const groups = Array.from({ length: Math.ceil(keys.length / batch.size) }, (_, index) =>
    keys.slice(index * batch.size, (index + 1) * batch.size),
  );
  const left: (readonly string[])[] = [];
  await forEachConcurrently(groups, MAX_BATCHES, async (group) => {
    try {
      const summary = { verb: "delete", key: group[0] ?? "" };
      left.push(await requests.send(summary, (signal) => batch.delete(group, signal)));
    } catch (error) {
      // Some servers, and some kinds of credentials, allow no batches.
      if (!failedWith(error, "denied", "failed", "not-found")) throw error;
      left.push(group);
    }
  });
  return left.flat();
}
