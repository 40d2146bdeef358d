import { randomUUID } from "node:crypto";
import { rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { DeltaformError } from "../../core/errors.js";
import { missingFileError } from "../../delta/files/missing-file.js";
import { createScratchFolder } from "../../storage/scratch.js";
import { forEachConcurrently } from "../../storage/settle.js";
import { FileNotFoundError, type Store } from "../../storage/store.js";

export interface Copy {
  readonly from: string;
  readonly to: string;
  /** The size according to the log, if it has one. */
  readonly size?: number;
}

/** Also the most files that the scratch folder holds at a time. */
const COPIES_AT_ONCE = 8;

/** Copies byte for byte. Each copy appears whole or not at all. */
export async function copyFiles(store: Store, copies: Iterable<Copy>, signal?: AbortSignal): Promise<void> {
  const folder = await createScratchFolder();
  try {
    await forEachConcurrently(copies, COPIES_AT_ONCE, async ({ from, to, size }) => {
      signal?.throwIfAborted();
      const draft = join(folder, randomUUID());
      await store.download(from, draft).catch((error: unknown) => {
        throw error instanceof FileNotFoundError ? missingFileError(from, error) : error;
      });
      const found = (await stat(draft)).size;
      if (size !== undefined && found !== size) {
        throw new DeltaformError(
          "damaged-file",
          `${from} has ${found} bytes, but its table's log says ${size}.`,
          {
            fix: "Recover the file from a backup, or clone a version that does not use it.",
          },
        );
      }
      await store.upload(draft, to);
    });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
