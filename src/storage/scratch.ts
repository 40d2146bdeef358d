// A killed process cannot remove its scratch folders. Each is named after the process that owns it, so that
// the next run can remove those whose process has ended.
import { readlinkSync } from "node:fs";
import { mkdtemp, readdir, rm, statfs } from "node:fs/promises";
import { hostname, tmpdir } from "node:os";
import { join } from "node:path";
import { parseBytes } from "../core/bytes.js";
import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError, messageOf, systemCodeOf } from "../core/errors.js";
import { stableHash } from "../core/hash.js";

const DEFAULT_SHARE_OF_FREE_SPACE = 0.8;
/** What is kept only to spare work later must leave room for the work itself. */
export const KEPT_SHARE: number = 1 / 4;
/** For a file system that does not tell its free space. */
const NO_LIMIT = 2 ** 50;

let cleanup: Promise<void> | undefined;

/** A new, private folder under TMPDIR. The caller removes it. */
export async function createScratchFolder(): Promise<string> {
  const prefix = `deltaform-${pidNamespaceId()}-`;
  cleanup ??= removeAbandoned(prefix);
  await cleanup;
  try {
    return await mkdtemp(join(tmpdir(), `${prefix}${process.pid}-`));
  } catch (error) {
    throw new DeltaformError("no-scratch-space", `Cannot create a scratch folder: ${messageOf(error)}`, {
      fix: "Set TMPDIR to a folder that you can write to.",
      cause: error,
    });
  }
}

export async function defaultScratchLimit(folder: string): Promise<number> {
  const text = process.env.DELTAFORM_SCRATCH_LIMIT;
  if (!text) {
    const disk = await statfs(folder).catch(() => undefined);
    return disk?.blocks
      ? Math.min(NO_LIMIT, disk.bavail * disk.bsize * DEFAULT_SHARE_OF_FREE_SPACE)
      : NO_LIMIT;
  }
  const bytes = parseBytes(text);
  if (bytes) return Math.min(NO_LIMIT, bytes);
  throw new DeltaformError("invalid-scratch-limit", `DELTAFORM_SCRATCH_LIMIT is ${JSON.stringify(text)}.`, {
    fix: "Set it to a size above zero, such as 20GB.",
  });
}

export function scratchLimitError(message: string, cause?: unknown): DeltaformError {
  return new DeltaformError("scratch-limit", message, {
    fix: "Set TMPDIR to a folder on a larger disk, raise DELTAFORM_SCRATCH_LIMIT, or work on fewer files or rows at a time.",
    cause,
  });
}

export function lacksScratchSpace({ code }: Pick<Diagnostic, "code">): boolean {
  return code === "scratch-limit" || code === "no-scratch-space" || code === "disk-full";
}

/** Identifies this host, PID namespace and user. Others may share TMPDIR, and their process ids mean nothing here. */
function pidNamespaceId(): string {
  let namespace = "";
  try {
    namespace = readlinkSync("/proc/self/ns/pid");
  } catch {
    // Only Linux has them.
  }
  return stableHash([hostname(), namespace, process.getuid?.()]).slice(0, 10);
}

async function removeAbandoned(prefix: string): Promise<void> {
  const pattern = new RegExp(`^${prefix}([1-9]\\d*)-[A-Za-z0-9]{6}$`);
  for (const name of await readdir(tmpdir()).catch(() => [])) {
    const owner = pattern.exec(name)?.[1];
    if (owner === undefined || !hasEnded(Number(owner))) continue;
    await rm(join(tmpdir(), name), { recursive: true, force: true }).catch(() => undefined);
  }
}

function hasEnded(pid: number): boolean {
  try {
    // Signal 0 only asks whether the process exists.
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return systemCodeOf(error) === "ESRCH";
  }
}
