import { alterTable } from "../../apply/definition/commit-definition.js";
import { DeltaformError, throwFirstError } from "../../core/errors.js";
import { canonicalFeature } from "../../delta/features.js";
import { KNOWN_FEATURES } from "../../delta/known-features.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import { sameName } from "../../delta/types.js";
import type { TableManifest } from "../../manifest/model.js";
import { definitionStep } from "../../plan/definition/definition-step.js";
import { compare } from "../../plan/definition/observe-definition.js";
import { ABORT_RULES, check, checkOptions, FLAG, NAME } from "../arguments.js";
import { withCall } from "../call.js";
import type { Handle } from "../handle.js";
import type { AbortOptions } from "../options.js";
import type { CommitResult } from "../results.js";
import { manifestFor, protocolFloor } from "./manifest.js";

/** Changing the protocol is what these calls are for, and a feature cannot go while files still use it. */
const ASKED_FOR: readonly string[] = ["upgrades-protocol", "rewrites-data"];

export async function upgradeProtocol(
  handle: Handle,
  reader: number,
  writer: number,
  options: AbortOptions,
): Promise<CommitResult> {
  checkOptions("upgradeTableProtocol", options, ABORT_RULES);
  return alter(handle, { protocol: protocolFloor(reader, writer) }, options);
}

export async function addFeature(handle: Handle, name: string, options: AbortOptions): Promise<CommitResult> {
  check("The feature", name, NAME);
  checkOptions("addFeatureSupport", options, ABORT_RULES);
  return alter(handle, { features: [canonicalFeature(name)] }, options);
}

export async function dropFeature(
  handle: Handle,
  name: string,
  options: AbortOptions & { truncateHistory?: boolean },
): Promise<CommitResult> {
  check("The feature", name, NAME);
  checkOptions("dropFeatureSupport", options, { ...ABORT_RULES, truncateHistory: FLAG });
  // A feature that we cannot write may still be one that can go.
  const feature = [...KNOWN_FEATURES.keys()].find((known) => sameName(known, name)) ?? canonicalFeature(name);
  const allow = options.truncateHistory ? [...ASKED_FOR, "truncates-history"] : ASKED_FOR;
  return alter(handle, { dropFeatures: [feature], allow }, options);
}

function alter(handle: Handle, keys: Partial<TableManifest>, options: AbortOptions): Promise<CommitResult> {
  return withCall(handle, options, async (call) => {
    const manifest = manifestFor(handle, { allow: ASKED_FOR, ...keys });
    const snapshot = await loadSnapshot(handle.store, handle.location);
    const comparison = await compare(manifest, snapshot, { keepUndeclaredColumns: true, keepsChecks: true });
    throwFirstError(comparison.diff.diagnostics);
    if (comparison.diff.changes.length === 0) return { version: undefined };
    const hazard = definitionStep([], manifest, comparison, false).hazards.find(({ allowed }) => !allowed);
    if (hazard)
      throw new DeltaformError(hazard.code, hazard.message, {
        fix: "If this is meant, pass truncateHistory: true.",
      });
    return { version: (await alterTable(call, manifest, { ...comparison, snapshot })).version };
  });
}
