import { formatBytes, totalSize } from "../../core/bytes.js";
import { stableHash } from "../../core/hash.js";
import { tableProperties } from "../../delta/properties.js";
import type { TableDefinition } from "../../delta/table-state.js";
import {
  AUTO_COMPACT_FILES,
  findOptimizeWork,
  mostSmallFiles,
  type OptimizeRequest,
  type OptimizeWork,
} from "../../operations/optimize/find-work.js";
import type { OptimizeStep } from "../plan.js";
import { traitsOf } from "../step-traits.js";
import type { Task } from "../task.js";
import { type MaintainedTable, ownSteps } from "./inputs.js";

/** A commit leaves a partition one small file for each kind of row that it writes; this is well above that. */
const SMALL_FILES_PER_STEP = 4;

export async function planOptimize(maintained: MaintainedTable): Promise<Task | undefined> {
  const { optimize, write } = maintained.manifest;
  return optimize && planRequest(maintained, { ...optimize, settings: write });
}

export async function planAutoCompact(maintained: MaintainedTable): Promise<Task | undefined> {
  const { manifest, state, filesChange } = maintained;
  const { optimize, write } = manifest;
  // The property acts after a write only, as in Spark, so that it gives a table just imported no work.
  const isOn = write.autoCompact ?? (filesChange && asksForAutoCompact(state));
  if (!isOn || (optimize && optimize.where === undefined)) return undefined;
  const where = optimize && `(${optimize.where}\n) IS NOT TRUE`;
  const request = { auto: true, where, settings: write };
  return filesChange && !(await mayReachLimit(maintained, request))
    ? undefined
    : planRequest(maintained, request);
}

function asksForAutoCompact({ metadata }: TableDefinition): boolean {
  const properties = tableProperties(metadata);
  const value = properties.get("delta.autoOptimize.autoCompact") ?? properties.get("delta.autoOptimize");
  return value !== undefined && value !== "false";
}

/** Whether the earlier steps may leave some partition with enough small files. Most writes do not. */
async function mayReachLimit(maintained: MaintainedTable, request: OptimizeRequest): Promise<boolean> {
  const steps = ownSteps(maintained).filter((step) => traitsOf(step).addsSmallFiles);
  const isOneWrite = (step: (typeof steps)[number]): boolean =>
    "rows" in step && step.action !== "restore" && (step.rows !== null || step.action !== "scd2");
  if (!steps.every(isOneWrite)) return true;
  return (
    (await mostSmallFiles(maintained.state, request)) + steps.length * SMALL_FILES_PER_STEP >=
    AUTO_COMPACT_FILES
  );
}

async function planRequest(
  { context, manifest, state, filesChange }: MaintainedTable,
  request: OptimizeRequest,
): Promise<Task | undefined> {
  // Even where the files will change, this finds the mistakes in the request now.
  const work = await findOptimizeWork(context, state, request);
  if (!filesChange && work.groups.length === 0) return undefined;
  const files = work.groups.flatMap((group) => group.files);
  return {
    kind: "optimize",
    step: optimizeStep(manifest.name, request, work, filesChange ? null : countRewrites(work)),
    work: { location: manifest.location, request },
    idInputs: { request, files: filesChange ? null : stableHash(files.map(({ path }) => path)) },
  };
}

export function countRewrites({ groups }: OptimizeWork): NonNullable<OptimizeStep["rewrites"]> {
  const files = groups.flatMap((group) => group.files);
  return {
    files: files.length,
    bytes: totalSize(files),
    deletionVectors: files.filter((file) => file.deletionVector).length,
    into: groups.reduce((sum, group) => sum + group.outputFiles, 0),
  };
}

function optimizeStep(
  table: string,
  { auto, where }: OptimizeRequest,
  { ordering, targetFileSize }: OptimizeWork,
  rewrites: OptimizeStep["rewrites"],
): OptimizeStep {
  const aim = `aims at files of ${formatBytes(targetFileSize)}`;
  return {
    table,
    action: "optimize",
    reason: auto ? `from ${AUTO_COMPACT_FILES} small files in a partition; ${aim}` : aim,
    ...(ordering && { [ordering.kind]: ordering.names }),
    ...(where !== undefined && !auto && { where }),
    rewrites,
    hazards: [],
  };
}
