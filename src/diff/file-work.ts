// What a new definition asks of the files that are already there.
import { isFeatureEnabled } from "../delta/features.js";
import { tableProperties } from "../delta/properties.js";
import type { TableDefinition } from "../delta/table-state.js";
import { quoteName } from "../delta/types.js";
import { movesColumns } from "./column-pairs.js";
import type { Findings } from "./findings.js";
import type { Draft, FileFacts } from "./inputs.js";

export type FileWork =
  | {
      readonly kind: "rewrite";
      readonly files: "all" | "withDeletionVectors";
      /** The rows stay as they are, so streams have nothing to hear of. */
      readonly sameRows: boolean;
      /** For each column whose values are copied, the expression that reads them. */
      readonly columns: Readonly<Record<string, string>>;
    }
  /** The files stay as they are, and the log lists them again with or without row ids. */
  | { readonly kind: "assignRowIds" | "removeRowIds" };

interface Situation {
  readonly before: TableDefinition;
  readonly after: TableDefinition;
  readonly draft: Draft;
  readonly dropped: readonly string[];
  readonly facts: FileFacts;
}

export function planFileWork(situation: Situation, findings: Findings): FileWork | undefined {
  if (!situation.draft.hasFiles) return undefined;
  const work = chooseWork(situation, findings);
  if (work) checkAllowed(work, situation, findings);
  return work;
}

function chooseWork({ before, after, dropped, facts }: Situation, findings: Findings): FileWork | undefined {
  const startsRowIds = isFeatureEnabled(after, "rowTracking") && !isFeatureEnabled(before, "rowTracking");
  const endsRowIds = dropped.includes("rowTracking");
  const purges = facts.hasDeletionVectors && dropped.includes("deletionVectors");
  const copied = after.schema.fields.filter(({ name }) => !findings.computed.has(name));
  const columns = Object.fromEntries(copied.map(({ name }) => [name, quoteName(name)]));

  if (findings.rewriteReasons.length > 0) return { kind: "rewrite", files: "all", sameRows: false, columns };
  if (startsRowIds && facts.hasUncountedFiles) {
    findings.notes.push(
      "The data files are rewritten, because row ids need row counts and some files have no statistics.",
    );
    return { kind: "rewrite", files: "all", sameRows: true, columns };
  }
  if (purges) {
    findings.notes.push("Files with deletion vectors are rewritten without their deleted rows.");
    return {
      kind: "rewrite",
      files: startsRowIds || endsRowIds ? "all" : "withDeletionVectors",
      sameRows: true,
      columns,
    };
  }
  if (startsRowIds)
    findings.notes.push("Existing files get their row ids in the log, without being rewritten.");
  if (startsRowIds || endsRowIds) return { kind: startsRowIds ? "assignRowIds" : "removeRowIds" };
  return undefined;
}

function checkAllowed(work: FileWork, { before, after, draft }: Situation, findings: Findings): void {
  const { manifest } = findings;
  const [old, next] = [tableProperties(before.metadata), tableProperties(after.metadata)];
  if (work.kind === "rewrite" && !work.sameRows && old.appendOnly) {
    findings.error(
      manifest.at("properties", "delta.appendOnly"),
      "append-only",
      `Table ${manifest.name} needs a rewrite, which delta.appendOnly forbids.`,
      "Set delta.appendOnly to false in an earlier apply.",
    );
  }
  // A change feed reads a commit's old and new files under one set of physical names.
  const remaps = old.columnMappingMode === "none" || movesColumns(draft.pairs);
  if (next.changeDataFeed && next.columnMappingMode !== "none" && remaps) {
    findings.error(
      manifest.at("columns"),
      "change-feed-conflict",
      `Table ${manifest.name} has a change data feed, so the commit that renames or drops a column, or turns on column mapping, cannot also change its files.`,
      "Apply the renames, drops and column mapping first, and the rest afterwards.",
    );
  }
}
