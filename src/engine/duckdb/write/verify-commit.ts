// Shows a commit's rows to whoever asked to judge them, once its files are in the table's folder.
import type { AddFile } from "../../../delta/actions.js";
import { definitionChanged } from "../../../delta/commit/definition-actions.js";
import { pathKey } from "../../../delta/log/replay.js";
import { withFiles } from "../../../delta/table-state.js";
import type { CommitRequest, Verification } from "../../engine.js";
import { openSource } from "../read/open-source.js";
import { DuckDbRelation } from "../read/output/relation.js";
import { stageQuery } from "../stage.js";
import type { Target } from "./target.js";
import type { Work } from "./work.js";

export interface CommittedFiles {
  readonly added: readonly AddFile[];
  /** Old files with their new deletion vectors. They are in `removed` too, as they were. */
  readonly masked: readonly AddFile[];
  readonly removed: readonly AddFile[];
}

export async function verifyCommit(
  { session, table }: Target,
  { rows }: Work,
  { snapshot, verify }: CommitRequest,
  { added, masked, removed }: CommittedFiles,
): Promise<Verification | undefined> {
  const bringsRows = rows.inserted + rows.updated > 0;
  if (!verify || (!bringsRows && rows.deleted === 0 && !definitionChanged(snapshot, table))) return undefined;
  const gone = new Set(removed.map(({ path }) => pathKey(table.location, path)));
  // An append may have been prepared on an earlier version than the one that it now follows.
  const kept = async (): Promise<AddFile[]> => [
    ...((await snapshot?.files()) ?? []).filter(({ path }) => !gone.has(pathKey(table.location, path))),
    ...masked,
    ...(bringsRows ? [] : added),
  ];
  return verify({
    definition: table,
    written: withFiles(table, bringsRows ? added : []),
    kept: { ...withFiles(table, []), files: kept },
    removed: withFiles(table, removed),
    shrinks: rows.deleted > rows.inserted,
    reader: {
      open: async (source) => new DuckDbRelation(session, await openSource(session, source)),
      stage: (inputs, query) => stageQuery(session, inputs, query),
    },
  });
}
