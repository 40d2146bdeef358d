// A file must be on disk before a commit names it. Flushing it while it grows leaves little to wait for then.
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { systemCodeOf } from "../../../../core/errors.js";
import { flush } from "../../../../storage/local-files.js";
import { scratchWriteError } from "../../duckdb-errors.js";

const PAUSE_MILLISECONDS = 200;

/** Flushes the files in `folder` until `writing` has ended. */
export async function flushWhile<Result>(folder: string, writing: Promise<Result>): Promise<Result> {
  const ended = new AbortController();
  const [written, flushed] = await Promise.allSettled([
    writing.finally(() => ended.abort()),
    keepFlushing(folder, ended.signal),
  ]);
  if (written.status === "rejected") throw written.reason;
  // The operating system reports a failed write only once, so the flush before the commit would miss it.
  if (flushed.status === "rejected") throw scratchWriteError(flushed.reason);
  return written.value;
}

async function keepFlushing(folder: string, signal: AbortSignal): Promise<void> {
  while (await sleep(PAUSE_MILLISECONDS, true, { signal }).catch(() => false)) {
    for (const name of await readdir(folder).catch(() => [])) {
      if (signal.aborted) return;
      await flush(join(folder, name)).catch((error: unknown) => {
        // Not being able to open it says nothing of its content.
        if (!["ENOENT", "EISDIR", "EBUSY", "EPERM", "EMFILE"].includes(systemCodeOf(error) ?? ""))
          throw error;
      });
    }
  }
}
