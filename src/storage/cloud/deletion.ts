import { DeltaformError } from "../../core/errors.js";
import { plural } from "../../core/text.js";
import { settleEach } from "../settle.js";
import type { Bucket } from "./bucket.js";
import { endedAs, MAX_REQUESTS, RequestError, type Requests } from "./requests.js";

const MAX_BATCHES = 4;
/** Past this many refusals the rest would surely be refused too. */
const MAX_REFUSALS = 100;

/** Deletes in batches. What a batch leaves is deleted singly, which retries it or gives its own error. */
export async function deleteObjects(
  bucket: Bucket,
  requests: Requests,
  keys: readonly string[],
): Promise<void> {
  const left = await deleteInBatches(bucket, requests, keys);
  const refusals: RequestError[] = [];
  let deleted = 0;
  await settleEach(left, MAX_REQUESTS, async (key) => {
    if (refusals.length >= MAX_REFUSALS) return;
    try {
      await requests.sendIfPresent({ verb: "delete", key }, (signal) => bucket.delete(key, signal));
      deleted++;
    } catch (error) {
      if (!(error instanceof RequestError) || !endedAs(error, "denied", "failed", "taken")) throw error;
      refusals.push(error);
    }
  });

  const [first] = refusals;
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
  await settleEach(groups, MAX_BATCHES, async (group) => {
    try {
      const purpose = { verb: "delete", key: group[0] ?? "" };
      left.push(await requests.send(purpose, (signal) => batch.delete(group, signal)));
    } catch (error) {
      // Some servers, and some kinds of credentials, allow no batches.
      if (!endedAs(error, "denied", "failed", "absent")) throw error;
      left.push(group);
    }
  });
  return left.flat();
}
