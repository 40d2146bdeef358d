import { DeltaformError } from "../../core/errors.js";
import { compareText } from "../../core/text.js";
import type { AddFile, PartitionValues } from "../../delta/actions.js";
import { partitionColumns, partitionValue } from "../../delta/files/partition-values.js";
import { fileBounds } from "../../delta/files/statistics.js";
import { formatScalar } from "../../delta/files/values.js";
import type { TableDefinition } from "../../delta/table-state.js";
import { sameName } from "../../delta/types.js";
import type { Engine } from "../../engine/engine.js";
import { type CheckedExpression, checkPredicate } from "../../sql/check.js";
import { formatColumnPath } from "../../sql/column-path.js";
import type { SqlParameters } from "../../sql/parameters.js";
import { compileCertainMatch, compileSkipping } from "../../sql/skipping.js";

/** The files of each partition, oldest first. */
export function byPartition(table: TableDefinition, files: readonly AddFile[]): AddFile[][] {
  const textsOf = partitionTexts(table);
  const partitions = new Map<string, AddFile[]>();
  for (const file of files) {
    const key = JSON.stringify(textsOf(file.partitionValues));
    const members = partitions.get(key);
    if (members) members.push(file);
    else partitions.set(key, [file]);
  }
  const byAge = (left: AddFile, right: AddFile): number =>
    left.modificationTime - right.modificationTime || compareText(left.path, right.path);
  return [...partitions]
    .sort(([left], [right]) => compareText(left, right))
    .map(([, members]) => members.sort(byAge));
}

/** Gives a partition's values in one spelling, however their writer spelt them. */
function partitionTexts(table: TableDefinition): (values: PartitionValues) => (string | null)[] {
  const columns = partitionColumns(table);
  return (values) =>
    columns.map((column) => {
      const value = partitionValue(values, column);
      return value === null ? null : formatScalar(value, column.field.type);
    });
}

export function checkPartitionFilter(
  { schema, metadata }: TableDefinition,
  where: string,
  parameters: SqlParameters,
): CheckedExpression {
  const checked = checkPredicate(where, { relations: [{ schema }], parameters });
  const { partitionColumns: names } = metadata;
  const other = checked.references.find(({ path }) => !names.some((name) => sameName(name, path[0] ?? "")));
  if (!other) return checked;
  throw new DeltaformError(
    "not-a-partition-filter",
    `Optimize works on whole partitions, but its condition uses ${formatColumnPath(other.path)}, which is not a partition column.`,
    { fix: names.length > 0 ? `Use only ${names.join(", ")}.` : "Remove it: the table has no partitions." },
  );
}

/** For each partition, whether it satisfies the filter. The engine is asked only where the log cannot tell. */
export async function matchPartitions(
  engine: () => Promise<Engine>,
  table: TableDefinition,
  filter: CheckedExpression,
  partitions: readonly PartitionValues[],
): Promise<boolean[]> {
  const [mayMatch, mustMatch, boundsOf] = [
    compileSkipping(filter),
    compileCertainMatch(filter),
    fileBounds(table),
  ];
  const verdicts = partitions.map((partitionValues) => {
    const bounds = boundsOf({ partitionValues });
    return mayMatch(bounds) && (mustMatch(bounds) || undefined);
  });
  if (!verdicts.includes(undefined)) return verdicts.map(Boolean);
  const matching = await evaluate(await engine(), table, filter.text, partitions);
  return partitions.map((_, index) => matching.has(index));
}

/** The positions of the partitions that satisfy the condition. */
async function evaluate(
  engine: Engine,
  table: TableDefinition,
  where: string,
  partitions: readonly PartitionValues[],
): Promise<Set<number>> {
  const position = "__deltaform_partition";
  const fields = partitionColumns(table).map(({ field }) => field);
  const textsOf = partitionTexts(table);
  const rows = partitions.map((values, index) => ({
    ...Object.fromEntries(textsOf(values).map((text, column) => [fields[column]?.name, text])),
    [position]: index,
  }));
  const relation = await engine.open({
    input: { kind: "rows", rows },
    types: { kind: "struct", fields },
    where,
  });
  try {
    const matching = new Set<number>();
    for await (const lines of relation.jsonLines({ columns: [position] })) {
      for (const line of lines) matching.add(JSON.parse(line)[position]);
    }
    return matching;
  } finally {
    await relation.close();
  }
}
