// Runs Spark's OPTIMIZE on the partitions that need it. Within those, Spark chooses the files by its own rules.
import { randomUUID } from "node:crypto";
import { groupedBy } from "../../../core/collections.js";
import type { PartitionValues } from "../../../delta/actions.js";
import { commit } from "../../../delta/commit/commit.js";
import { partitionColumns, partitionValue } from "../../../delta/files/partition-values.js";
import { formatScalar } from "../../../delta/files/values.js";
import { loadSnapshot } from "../../../delta/snapshot.js";
import { quoteName } from "../../../delta/types.js";
import { cast } from "../../../sql/spark/values.js";
import { sparkString } from "../../../sql/spark-text.js";
import type { CommitRequest, WriteResult } from "../../engine.js";
import { CUBE_ID, type OptimizeOperation } from "../../optimize-operation.js";
import { DELTA, writeSettings } from "../settings.js";
import {
  addedFiles,
  commitsAfter,
  type LoggedCommit,
  NO_ROWS,
  resultOf,
  runStatement,
} from "./commit-statement.js";
import type { PreparedWrite, SparkTarget } from "./spark-target.js";

export function prepareOptimize(target: SparkTarget, optimize: OptimizeOperation): PreparedWrite {
  return {
    rows: NO_ROWS,
    sourceRows: 0,
    sample: async () => [],
    commit: (request) => runOptimize(target, optimize, request),
  };
}

async function runOptimize(
  target: SparkTarget,
  optimize: OptimizeOperation,
  request: CommitRequest,
): Promise<WriteResult> {
  const { groups, orderBy, targetFileSize } = optimize;
  const { snapshot } = request;
  if (!snapshot) throw new Error("Only a table that exists can be optimized.");
  await target.step.assertSees(snapshot);
  const settings = {
    ...writeSettings(target.table, optimize.settings),
    [`${DELTA}.optimize.maxFileSize`]: String(Math.ceil(targetFileSize)),
    [`${DELTA}.optimize.minFileSize`]: String(Math.floor(targetFileSize / 2) + 1),
    [`${DELTA}.optimize.zorder.checkStatsCollection.enabled`]: "false",
  };
  const commits: LoggedCommit[] = [];
  const run = async (sql: string): Promise<LoggedCommit | undefined> => {
    const checked = snapshot.version + (await commitsAfter(target, snapshot.version)).length;
    const { ours } = await runStatement(
      target,
      request,
      { settings, run: (session) => session.query(sql) },
      checked,
    );
    if (ours) commits.push(ours);
    return ours;
  };

  const files = groups.flatMap((group) => group.files);
  const isZOrder = orderBy.length > 0 && !groups[0]?.layout?.clusteringProvider;
  const columns = orderBy.map((path) => path.map(quoteName).join(".")).join(", ");
  const ordered = await run(
    `OPTIMIZE ${target.name} ${inPartitions(target, files)} ${isZOrder ? `ZORDER BY (${columns})` : ""}`,
  );
  const marked = ordered && isZOrder ? await tagZCubes(target, optimize, ordered, request) : undefined;
  const removed = (): string[] =>
    commits.flatMap(({ actions }) =>
      actions.flatMap((action) => ("remove" in action ? action.remove.path : [])),
    );
  // OPTIMIZE skips a file that it cannot combine with another, so REORG purges the remaining deletion vectors.
  const gone = new Set(removed());
  const unpurged = files.filter(({ deletionVector, path }) => deletionVector && !gone.has(path));
  if (unpurged.length > 0)
    await run(`REORG TABLE ${target.name} ${inPartitions(target, unpurged)} APPLY (PURGE)`);

  const results = commits.map(resultOf);
  const total = (key: "filesAdded" | "filesRemoved" | "bytesWritten"): number =>
    results.reduce((sum, result) => sum + result[key], 0);
  return {
    version:
      commits.length === 0 ? undefined : Math.max(marked ?? 0, ...commits.map(({ version }) => version)),
    rows: NO_ROWS,
    filesAdded: total("filesAdded"),
    filesRemoved: total("filesRemoved"),
    bytesWritten: total("bytesWritten"),
    removedPaths: removed(),
  };
}

function inPartitions(
  { table }: SparkTarget,
  files: readonly { readonly partitionValues: PartitionValues }[],
): string {
  const columns = partitionColumns(table);
  const conditionOf = ({ partitionValues }: (typeof files)[number]): string =>
    columns
      .map((column) => {
        const { name, type } = column.field;
        const value = partitionValue(partitionValues, column);
        return `${quoteName(name)} ${value === null ? "IS NULL" : `= ${cast(sparkString(formatScalar(value, type)), type)}`}`;
      })
      .join(" AND ");
  return columns.length === 0 ? "" : `WHERE ${[...new Set(files.map(conditionOf))].join(" OR ")}`;
}

/** Tags the new files as Z-ordered. Spark does not, and without the tag every plan would order them again. */
async function tagZCubes(
  target: SparkTarget,
  { groups }: OptimizeOperation,
  ordered: LoggedCommit,
  request: CommitRequest,
): Promise<number> {
  const { store } = target.step.options;
  const { location } = target.table;
  const files = addedFiles(ordered);
  const actions = [...groupedBy(files, (file) => inPartitions(target, [file])).values()].flatMap((cube) => {
    const tags = { ...groups[0]?.layout?.tags, [CUBE_ID]: randomUUID() };
    return cube.map((file) => ({ add: { ...file, tags: { ...file.tags, ...tags }, dataChange: false } }));
  });
  if (actions.length === 0) return ordered.version;
  const snapshot = await loadSnapshot(store, location, { version: ordered.version });
  const operation = { name: "OPTIMIZE", parameters: { predicate: "[]", zOrderBy: "[]" } };
  const reads = { files, matchesPartition: () => false };
  return (
    await commit(store, { location, snapshot, actions, operation, reads, commitInfo: request.commitInfo })
  ).version;
}
