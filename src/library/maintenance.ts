// Vacuum, optimize and symlink manifests.
import { totalSize } from "../core/bytes.js";
import { HOUR } from "../core/duration.js";
import { loadSnapshot } from "../delta/snapshot.js";
import { generateSymlinkManifest } from "../operations/generate-symlink-manifest.js";
import { optimizeTable } from "../operations/optimize/optimize.js";
import { filesOf, type Holds } from "../operations/vacuum/garbage.js";
import { vacuumTable } from "../operations/vacuum/vacuum.js";
import { retentionOf } from "../plan/maintenance/inputs.js";
import {
  ABORT_RULES,
  check,
  checkOptional,
  checkOptions,
  columnNames,
  EXPRESSION_RULES,
  FLAG,
  invalidArgument,
  NAME,
  oneOf,
  rule,
  SIZE,
} from "./arguments.js";
import type { DeltaOptimizeBuilder, OptimizeOptions } from "./builders.js";
import { withCall } from "./call.js";
import type { Handle } from "./handle.js";
import type { AbortOptions, VacuumOptions } from "./options.js";
import type { OptimizeMetrics, VacuumMetrics } from "./results.js";

const HOURS = rule("a number, from 0 up", (value) => Number.isFinite(value) && (value as number) >= 0);

export async function vacuum(
  handle: Handle,
  retentionHours: number | undefined,
  options: VacuumOptions,
): Promise<VacuumMetrics> {
  checkOptional("retentionHours", retentionHours, HOURS);
  checkOptions("vacuum", options, { ...ABORT_RULES, dryRun: FLAG, force: FLAG });
  const { dryRun, force } = options;
  const retention = retentionHours === undefined ? undefined : Math.round(retentionHours * HOUR);
  return withCall(handle, options, async (call) => {
    const declared = await projectRules(handle);
    call.signal?.throwIfAborted();
    const { garbage, version } = await vacuumTable(handle.store, handle.location, {
      dryRun,
      force,
      retention: retention ?? declared.retention,
      holds: declared.holds,
    });
    const files = garbage ? filesOf(garbage) : [];
    const oldestReadableVersion = garbage?.oldestReadableVersion;
    return {
      version,
      files: files.map(({ location }) => location),
      bytes: totalSize(files),
      oldestReadableVersion,
    };
  });
}

/** A table that was found by its name keeps what its manifest, and the project's jobs and clones, ask for. */
async function projectRules({
  store,
  location,
  declared,
}: Handle): Promise<{ holds?: Holds; retention?: number }> {
  if (!declared) return {};
  const { presentHolds } = await import("../plan/maintenance/holds.js");
  const snapshot = await loadSnapshot(store, location);
  return {
    holds: presentHolds(store, { ...declared, possibleClones: declared.project.tables }, snapshot),
    retention: retentionOf(declared.manifest, snapshot),
  };
}

export function startOptimize(handle: Handle, options: OptimizeOptions): DeltaOptimizeBuilder {
  checkOptions("optimize", options, { ...EXPRESSION_RULES, targetFileSize: SIZE });
  return optimizeBuilder(handle, { ...options }, undefined);
}

function optimizeBuilder(
  handle: Handle,
  options: OptimizeOptions,
  where: string | undefined,
): DeltaOptimizeBuilder {
  const execute = (zOrderBy?: readonly string[]): Promise<OptimizeMetrics> =>
    withCall(handle, options, async (call) => {
      const { write: settings, optimize } = handle.declared?.manifest ?? {};
      const targetFileSize = options.targetFileSize ?? optimize?.targetFileSize;
      const { bytesAdded, ...result } = await optimizeTable(call, handle.location, {
        where,
        zOrderBy,
        targetFileSize,
        settings,
      });
      return { ...result, bytesWritten: bytesAdded };
    });
  return {
    where(filter): DeltaOptimizeBuilder {
      check("A partition filter", filter, NAME);
      // The line breaks end a trailing `--` comment.
      return optimizeBuilder(
        handle,
        options,
        where === undefined ? filter : `(${where}\n) AND (${filter}\n)`,
      );
    },
    executeCompaction: () => execute(),
    async executeZOrderBy(...columns): Promise<OptimizeMetrics> {
      const names = columnNames("executeZOrderBy", columns);
      if (names.length === 0) throw invalidArgument("executeZOrderBy needs a column.");
      return execute(names);
    },
  };
}

export async function generate(handle: Handle, mode: string, options: AbortOptions): Promise<void> {
  check("The mode of generate", mode, oneOf("symlink_format_manifest"));
  checkOptions("generate", options, ABORT_RULES);
  await withCall(handle, options, async ({ store }) =>
    generateSymlinkManifest(store, await loadSnapshot(store, handle.location)),
  );
}
