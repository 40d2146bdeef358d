// Append, and the three kinds of overwrite.

import type { AddFile } from "../../../../delta/actions.js";
import { isLocal } from "../../../../storage/location.js";
import type { WriteOperation } from "../../../operation.js";
import { ownRelation } from "../../read/output/relation.js";
import { Partitioning } from "../files/partitions.js";
import { describeWrite } from "../history.js";
import { type Load, prepareLoad } from "../load.js";
import { checkIdentities, pairedValues } from "../rows/assignments.js";
import { predicateCheck } from "../rows/row-checks.js";
import { checkExtraColumns, checkPairs, pairColumns } from "../rows/source-columns.js";
import { sourceParts } from "../source-rows.js";
import { countRows } from "../table-rows.js";
import { Columns, type Target } from "../target.js";
import type { Work } from "../work.js";
import { type Removal, removeEverything, removeWhere } from "./delete.js";

export async function prepareWrite(target: Target, write: WriteOperation, writeNow: boolean): Promise<Work> {
  const { replace } = write;
  const source = new Columns(write.source.schema, "s");
  const pairs = pairColumns(target, source, write.byPosition);
  checkExtraColumns(target, source, new Set(pairs.values()), write);
  checkPairs(target, source, pairs, write);
  const values = pairedValues(target, source, pairs);
  checkIdentities(target, values, "insert");

  const predicate = replace.kind === "where" ? target.predicate(replace.predicate) : undefined;
  const checks = predicate && [
    predicateCheck(target, predicate, {
      code: "outside-replace-where",
      rule: `lies outside replaceWhere (${predicate.text})`,
      fix: "Filter such rows out with source.where, or widen replaceWhere.",
    }),
  ];
  let removal: Removal = predicate ? await removeWhere(target, predicate) : { deleted: 0 };
  const keep = target.changeFeed && Boolean(removal.changes?.touched.length);
  const load = await prepareLoad(target, {
    from: await sourceParts(target, write.source, source),
    values,
    checks,
    writeNow: writeNow && mayWaitInScratch(target, write),
    keep,
    fixesPartitions: replace.kind === "sourcePartitions",
  });
  if (replace.kind === "everything") removal = await removeEverything(target, replace.of);
  if (replace.kind === "sourcePartitions") removal = await removePartitions(target, load);

  const { deleted, ...removed } = removal;
  return {
    ...removed,
    load,
    rows: { inserted: load.count, updated: 0, deleted },
    sourceRows: load.count,
    describe: (figures) => describeWrite(target.table, replace, deleted, figures),
  };
}

/** New files are about as large as the source's, and wait beside those of the plan's other steps. */
function mayWaitInScratch({ session, table }: Target, { source }: WriteOperation): boolean {
  return isLocal(table.location) || session.scratch.canKeep(ownRelation(session, source).fileBytes);
}

async function removePartitions(target: Target, load: Load): Promise<Removal> {
  const partitioning = new Partitioning(target);
  const loaded = new Set(load.partitions.map((values) => partitioning.identify(values)));
  const matchesPartition = (file: AddFile): boolean =>
    loaded.has(partitioning.identify(file.partitionValues));
  const files = (await target.table.files()).filter(matchesPartition);
  const rows = await countRows(target, files);
  return { deleted: rows, dropped: { files, rows }, reads: { files, wholeTable: false, matchesPartition } };
}
