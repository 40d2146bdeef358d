// Plain data: `drift --format json` prints it as it is.
import type { Diagnostic } from "../../core/diagnostics.js";
import type { HistoryEntry } from "../../delta/history.js";
import type { Change } from "../../diff/change.js";
import { provenanceOf } from "../../operations/provenance.js";

export interface DriftReport {
  readonly formatVersion: 1;
  /** By table, and within one by version. */
  readonly drift: readonly Drift[];
  readonly diagnostics: readonly Diagnostic[];
}

export type Difference =
  /** `change` is what an apply would do about it: from the table's value to the manifest's. */
  | { readonly kind: "definition"; readonly change: Change }
  /** A difference that blocks a plan. */
  | { readonly kind: "conflict"; readonly code: string; readonly message: string; readonly fix?: string }
  | { readonly kind: "data"; readonly filesAdded: number; readonly filesRemoved: number }
  | { readonly kind: "missing" | "unregistered" };

export type Drift = Difference & {
  readonly table: string;
  /** Null if no commit that the log still holds is the cause. */
  readonly commit: Cause | null;
};

export interface Cause {
  readonly version: number;
  /** ISO 8601. */
  readonly timestamp: string;
  readonly operation: string | null;
  readonly engine: string | null;
  readonly user?: string;
  /** Set on a commit of an apply, which followed other manifests than these. */
  readonly planId?: string;
  readonly gitCommit?: string;
}

export function causeOf({ version, timestamp, commitInfo }: HistoryEntry): Cause {
  const text = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);
  const { planId, gitCommit } = provenanceOf(commitInfo) ?? {};
  return {
    version,
    timestamp: new Date(timestamp).toISOString(),
    operation: text(commitInfo.operation) ?? null,
    engine: text(commitInfo.engineInfo) ?? text(commitInfo.clientVersion) ?? null,
    user: text(commitInfo.userName),
    planId: text(planId),
    gitCommit: text(gitCommit),
  };
}
