// A killed process cannot remove its scratch folders. Each is named after the process that owns it, so that
// the next run can remove those whose process has ended.
import { readlinkSync } from "node:fs";
import { mkdtemp, readdir, rm } from "node:fs/promises";
import { hostname, tmpdir } from "node:os";
import { join } from "node:path";
import { DeltaformError, messageOf, systemCodeOf } from "../core/errors.js";
import { stableHash } from "../core/hash.js";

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
