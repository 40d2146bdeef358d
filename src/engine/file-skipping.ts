// Data skipping: chooses the data files that a predicate needs, from the log alone.
import type { AddFile } from "../delta/actions.js";
import { fileBounds } from "../delta/files/statistics.js";
import type { TableDefinition } from "../delta/table-state.js";
import type { CheckedExpression } from "../sql/check.js";
import { compileSkipping } from "../sql/skipping.js";

type FileFacts = Pick<AddFile, "stats" | "partitionValues">;

/** Leaves out only the files whose partition values or statistics prove that no row satisfies the predicate. */
export function filesThatMayMatch<File extends FileFacts>(
  table: TableDefinition,
  files: readonly File[],
  predicate: CheckedExpression,
  relationIndex: number = 0,
): File[] {
  const mayMatch = compileSkipping(predicate, relationIndex);
  const boundsOf = fileBounds(table);
  return files.filter((file) => mayMatch(boundsOf(file)));
}

/** Tests whether a file's partition could hold a matching row. Delta's conflict detection ignores statistics. */
export function partitionMatcher(
  table: TableDefinition,
  predicate: CheckedExpression,
  relationIndex: number = 0,
): (file: FileFacts) => boolean {
  const mayMatch = compileSkipping(predicate, relationIndex);
  const boundsOf = fileBounds(table);
  return ({ partitionValues }) => mayMatch(boundsOf({ partitionValues }));
}
