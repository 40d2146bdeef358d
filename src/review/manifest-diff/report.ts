// Plain data: `diff --format json` prints it as it is.
import type { Diagnostic } from "../../core/diagnostics.js";
import type { Change } from "../../diff/change.js";
import type { Hazard } from "../../plan/hazards.js";

export interface ManifestDiff {
  readonly formatVersion: 1;
  /** The commit that the manifests were compared with. */
  readonly base: string;
  readonly edits: readonly Edit[];
  readonly diagnostics: readonly Diagnostic[];
}

/** What became of the manifest of one table, view or job. */
export interface Edit {
  readonly table: string;
  readonly job?: string;
  /** Set when `table` names a view. */
  readonly view?: true;
  readonly action: "add" | "change" | "remove";
  /** Of the table's definition. */
  readonly changes: readonly Change[];
  readonly settings: readonly SettingChange[];
  /** What follows from it, in sentences. */
  readonly notes: readonly string[];
  readonly hazards: readonly Hazard[];
}

/** Null stands for "not set". */
export interface SettingChange {
  readonly key: string;
  readonly from: string | null;
  readonly to: string | null;
}
