// Reading and writing the file of a saved plan.
import { createReadStream } from "node:fs";
import { mkdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { text as readText } from "node:stream/consumers";
import { formatBytes } from "../../core/bytes.js";
import { DeltaformError, messageOf } from "../../core/errors.js";
import { stableHash } from "../../core/hash.js";
import { stalePlan } from "../../progress/stale-plan.js";
import { SAVED_PLAN_KIND, type SavedPlan } from "./format.js";

/** Room for a million source files. */
const MAX_PLAN_BYTES = 256 * 1024 ** 2;
const MAKE_ONE = "Make one with deltaform plan --out FILE.";

export async function writePlanFile(file: string, plan: Omit<SavedPlan, "checksum">): Promise<void> {
  const text = `${JSON.stringify({ ...plan, checksum: stableHash(plan) }, null, 2)}\n`;
  assertSmallEnough(file, Buffer.byteLength(text));
  const draft = `${file}.${process.pid}.tmp`;
  try {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(draft, text);
    await rename(draft, file);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw cannotSave(file, messageOf(error));
  }
}

/** Takes an earlier plan away, so that one which fails to be made leaves nothing to apply by mistake. */
export async function clearPlanFile(file: string): Promise<void> {
  if (/\.ya?ml$/i.test(file)) throw cannotSave(file, "a saved plan is JSON, and that name is a manifest's");
  const found = await stat(file).catch(() => undefined);
  if (!found) return;
  if (!found.isFile()) throw cannotSave(file, "it is not a file");
  try {
    const start = await readText(createReadStream(file, { end: 100 }));
    if (found.size === 0 || start.includes(`"kind": "${SAVED_PLAN_KIND}"`)) return await rm(file);
  } catch (error) {
    throw cannotSave(file, messageOf(error));
  }
  throw cannotSave(file, "it holds something other than a saved plan, which would be lost");
}

function cannotSave(file: string, reason: string): DeltaformError {
  return new DeltaformError("cannot-save-plan", `The plan cannot be saved as ${file}: ${reason}.`, {
    fix: "Give --out another path.",
  });
}

export async function readPlanFile(file: string, expectedId?: string): Promise<SavedPlan> {
  const saved = await readValidPlan(file);
  if (expectedId === undefined || saved.id === expectedId) return saved;
  throw stalePlan(`${file} holds the plan ${saved.id}, and not ${expectedId}.`);
}

async function readValidPlan(file: string): Promise<SavedPlan> {
  const stored = await readJson(file);
  if (stored?.kind !== SAVED_PLAN_KIND) {
    const isPrinted = stored !== undefined && "steps" in stored;
    const what = isPrinted ? "the output of --format json, which cannot be applied" : "not a saved plan";
    throw invalidPlan(`${file} is ${what}.`, `${MAKE_ONE} To apply a project, name its folder.`);
  }
  if (typeof stored.formatVersion === "number" && stored.formatVersion > 1) {
    throw new DeltaformError("newer-format", `${file} was written by a newer release of deltaform.`, {
      fix: "Upgrade deltaform.",
    });
  }
  const { checksum, ...contents } = stored;
  if (!hasChecksum(contents, checksum)) throw invalidPlan(`${file} has been changed since it was saved.`);
  const { validatePlan } = await import("./validator.js");
  if (validatePlan(stored)) return stored;
  const [error] = validatePlan.errors ?? [];
  throw invalidPlan(`${file} is not a valid saved plan: ${error?.instancePath || "it"} ${error?.message}.`);
}

/** Undefined for anything but a JSON object. */
async function readJson(file: string): Promise<Record<string, unknown> | undefined> {
  const unreadable = (error: unknown): never => {
    throw invalidPlan(`The saved plan ${file} cannot be read: ${messageOf(error)}.`);
  };
  assertSmallEnough(file, (await stat(file).catch(unreadable)).size);
  const text = (await readFile(file, "utf8").catch(unreadable)).replace(/^\uFEFF/, "");
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === "object" && value !== null ? { ...value } : undefined;
  } catch {
    if (!text.slice(0, 100).includes(SAVED_PLAN_KIND)) return undefined;
    throw invalidPlan(`The saved plan ${file} is damaged or cut short.`);
  }
}

function hasChecksum(contents: unknown, checksum: unknown): boolean {
  try {
    return stableHash(contents) === checksum;
  } catch {
    // Nested more deeply than any plan of ours.
    return false;
  }
}

function assertSmallEnough(file: string, bytes: number): void {
  if (bytes <= MAX_PLAN_BYTES) return;
  throw new DeltaformError(
    "plan-too-large",
    `${file} takes ${formatBytes(bytes)}, and a saved plan at most ${formatBytes(MAX_PLAN_BYTES)}.`,
    { fix: "Plan a part at a time with --target, or apply with --expect-plan." },
  );
}

function invalidPlan(message: string, fix: string = MAKE_ONE): DeltaformError {
  return new DeltaformError("invalid-plan", message, { fix });
}
