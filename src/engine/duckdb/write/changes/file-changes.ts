// What becomes of each existing file, decided from the counts alone.
import type { AddFile } from "../../../../delta/actions.js";
import { liveRows } from "../../../../delta/files/statistics.js";
import type { Target } from "../target.js";
import type { Work } from "../work.js";
import type { TouchedFile } from "./change-table.js";

export interface FileChanges {
  /** Every live row changed, so there is nothing to keep. */
  readonly emptied: readonly TouchedFile[];
  /** They stay, with a deletion vector that hides the changed rows. */
  readonly masked: readonly TouchedFile[];
  /** Their other rows are copied to new files. */
  readonly copied: readonly TouchedFile[];
}

export function classifyTouchedFiles(target: Target, { changes, alwaysRewrites }: Work): FileChanges {
  const touched = changes?.touched ?? [];
  const outcome = ({ file, changedRows }: TouchedFile): keyof FileChanges => {
    const live = liveRows(file);
    if (live === changedRows) return "emptied";
    // A file with a vector must log its row count.
    return target.deletionVectors && !alwaysRewrites && live !== undefined ? "masked" : "copied";
  };
  const withOutcome = (wanted: keyof FileChanges): TouchedFile[] =>
    touched.filter((file) => outcome(file) === wanted);
  return { emptied: withOutcome("emptied"), masked: withOutcome("masked"), copied: withOutcome("copied") };
}

export function filesOf(touched: readonly TouchedFile[]): AddFile[] {
  return touched.map(({ file }) => file);
}
