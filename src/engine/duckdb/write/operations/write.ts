// Append, and the three kinds of overwrite.

import type { AddFile } from "../../../../delta/actions.js";
import { isLocal } from "../../../../storage/location.js";
import { describeWrite } from "../../../history.js";
import type { WriteOperation } from "../../../operation.js";
import { writtenValues } from "../../../rows/assignments.js";
import { Columns } from "../../../rows/columns.js";
import { replaceWhereCheck } from "../../../rows/row-checks.js";
import { ownRelation } from "../../read/output/relation.js";
import { Partitioning } from "../files/partitions.js";
import { type Load, prepareLoad } from "../load.js";
import { sourceParts } from "../source-rows.js";
import { countRows } from "../table-rows.js";
import type { Target } from "../target.js";
import type { Work } from "../work.js";
import { type Removal, removeEverything, removeWhere } from "./delete.js";

export async function prepareWrite(target: Target, write: WriteOperation, writeNow: boolean): Promise<Work> {
  const { replace } = write;
  const source = new Columns(write.source.schema, "s");
  const values = writtenValues(target, source, write);

  const predicate = replace.kind === "where" ? target.predicate(replace.predicate) : undefined;
  const checks = predicate && [replaceWhereCheck(target, predicate)];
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
