import type { CommitInfo } from "../delta/actions.js";

/** Why deltaform made a commit. */
export interface Provenance {
  readonly planId?: string;
  readonly applyId?: string;
  /** The step's action. */
  readonly action?: string;
  readonly job?: string;
  /** Set when the step ran on Spark, whoever then wrote the commit. */
  readonly engine?: "spark";
  /** The commit that the project was checked out at. */
  readonly gitCommit?: string;
  /** The manifests were not those of `gitCommit`. */
  readonly gitDirty?: true;
  /** For each job that the commit marks, the id of its run record. */
  readonly records?: Readonly<Record<string, string>>;
  /** The commit gives the table the rows that it had at this version. */
  readonly restoredVersion?: number;
  /** The id of the apply that the commit undoes. */
  readonly rollbackOf?: string;
  /** On the first commit of a clone. */
  readonly clonedFrom?: CloneOrigin;
}

/** The table and version that were cloned. Between `lastInput` and that version, only row retention changed its rows. */
export interface CloneOrigin {
  readonly id: string;
  readonly version: number;
  readonly lastInput: number;
  readonly lastExpiry?: number;
}

// `userMetadata` is the one free field that Spark both lets a writer set and shows in its history.
export function withProvenance(commitInfo: CommitInfo, provenance: Provenance): CommitInfo {
  const deltaform = { ...provenanceOf(commitInfo), ...provenance };
  return { ...commitInfo, userMetadata: JSON.stringify({ deltaform }) };
}

/** Undefined for someone else's commit. */
export function provenanceOf(commitInfo: CommitInfo | undefined): Provenance | undefined {
  const text = commitInfo?.userMetadata;
  if (typeof text !== "string" || !text.startsWith('{"deltaform":{')) return undefined;
  try {
    return (JSON.parse(text) as { deltaform: Provenance }).deltaform;
  } catch {
    return undefined;
  }
}
