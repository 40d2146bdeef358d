// Reads what a job does to its target: its mode, and the keys that go with that mode.
import type { JobAction, JobMode, LoadRules, WriteAction } from "../../operations/job-action.js";
import { type KnownColumns, readColumnName, readExpression } from "../expressions.js";
import { atMostOneOf, compact, exactlyOneOf, isSet, readNames, readTimeTravel } from "../values.js";
import type { Variables } from "../variables.js";
import type { Value } from "../yaml/value.js";
import { readAssignments } from "./assignments.js";
import { readMerge, targetScope } from "./merge.js";
import { readScd2, readScd3 } from "./scd.js";

const WRITE_MODES: readonly JobMode[] = ["error", "ignore", "append", "overwrite"];
const LOAD_MODES: readonly JobMode[] = [...WRITE_MODES, "merge", "sync", "scd2", "scd3"];
/** These have their settings under a key of the same name. */
export const BLOCK_MODES: readonly JobMode[] = [
  "merge",
  "sync",
  "scd2",
  "scd3",
  "update",
  "delete",
  "restore",
];

const MODES_OF_KEY: Readonly<Record<string, readonly JobMode[]>> = {
  ...Object.fromEntries(BLOCK_MODES.map((mode) => [mode, [mode]])),
  source: LOAD_MODES,
  mergeSchema: LOAD_MODES,
  extraColumns: LOAD_MODES,
  missingColumns: LOAD_MODES,
  incremental: LOAD_MODES,
  badRows: LOAD_MODES,
  byPosition: WRITE_MODES,
  overwriteSchema: ["overwrite"],
  replaceWhere: ["overwrite"],
  partitionOverwrite: ["overwrite"],
};

/** A template may give `mode` and `target`, so the schema cannot require them. */
export function checkRequiredKeys(job: Value): void {
  const fixes = {
    target: "Add target, with the name of the declared table that the job changes.",
    mode: `Set mode to one of ${[...new Set([...LOAD_MODES, ...BLOCK_MODES])].join(", ")}.`,
  };
  for (const [key, fix] of Object.entries(fixes)) {
    if (!job.get(key).isWritten) job.error("missing-key", `The key ${key} is missing from a Job.`, fix);
  }
}

/** Reports the keys that the mode needs but the job lacks, and rejects the keys that do not go with the mode. */
export function checkKeysOfMode(job: Value, mode: JobMode): void {
  for (const [key, modes] of Object.entries(MODES_OF_KEY)) {
    const value = job.get(key);
    if (modes.includes(mode) || !isSet(value)) continue;
    const fix = modes.length === 1 ? `Remove it, or use mode: ${modes[0]}.` : "Remove it.";
    value.keyError("conflicting-keys", `${key} does not go with mode ${mode}.`, fix);
    value.content = { kind: "rejected" };
  }
  const hasOtherBlock = BLOCK_MODES.some((other) => job.get(other).isRejected);
  const needed = [
    ...(LOAD_MODES.includes(mode) ? ["source"] : []),
    ...(BLOCK_MODES.includes(mode) && !hasOtherBlock ? [mode] : []),
  ];
  for (const key of needed.filter((other) => !job.get(other).isWritten)) {
    const fix = key === "delete" ? "Add delete: { where: ... }, or delete: {} for every row." : `Add ${key}.`;
    job.get("mode").error("missing-key", `A job in mode ${mode} needs the key ${key}.`, fix);
  }
}

export function readAction(job: Value, mode: JobMode, target: KnownColumns, variables: Variables): JobAction {
  const block = job.get(mode);
  const scope = targetScope(target, variables);
  const rules: LoadRules = {
    mergeSchema: job.get("mergeSchema").flag() ?? false,
    extraColumns: job.get("extraColumns").choice() ?? "error",
    missingColumns: job.get("missingColumns").choice() ?? "fill",
  };
  switch (mode) {
    case "merge":
      return readMerge(block, rules, target, variables);
    case "sync":
      return {
        mode,
        ...rules,
        keys: readNames(block.get("keys"), (item) => readColumnName(item, target)) ?? [],
      };
    case "scd2":
      return readScd2(block, rules, target, variables);
    case "scd3":
      return readScd3(block, rules, target, variables);
    case "update":
      return compact({
        mode,
        set: readAssignments(block.get("set"), target, scope),
        where: readExpression(block.get("where"), scope),
      });
    case "delete":
      return compact({ mode, where: readExpression(block.get("where"), scope) });
    case "restore":
      exactlyOneOf(block, ["version", "timestamp"]);
      return { mode, ...readTimeTravel(block) };
    default:
      return compact({
        mode,
        ...rules,
        ...readWriteKeys(job),
        replaceWhere: readExpression(job.get("replaceWhere"), scope),
      });
  }
}

function readWriteKeys(
  job: Value,
): Pick<WriteAction, "overwriteSchema" | "partitionOverwrite" | "byPosition"> {
  const isDynamic = job.get("partitionOverwrite").text() === "dynamic";
  atMostOneOf(job, ["overwriteSchema", "replaceWhere", ...(isDynamic ? ["partitionOverwrite"] : [])]);
  atMostOneOf(job, ["overwriteSchema", "mergeSchema"]);
  atMostOneOf(job, ["overwriteSchema", "byPosition"]);
  return {
    overwriteSchema: job.get("overwriteSchema").flag() ?? false,
    partitionOverwrite: isDynamic ? "dynamic" : undefined,
    byPosition: job.get("byPosition").flag() ?? false,
  };
}
