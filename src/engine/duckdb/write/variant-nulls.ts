// DuckDB reads a variant that is JSON null as SQL NULL, so writing such a row again would change it.
import { DeltaformError } from "../../../core/errors.js";
import type { AddFile } from "../../../delta/actions.js";
import { fileLocation } from "../../../delta/files/paths.js";
import { containsType } from "../../../delta/schema-walk.js";
import type { DataType } from "../../../delta/types.js";
import { localFiles } from "../local-files.js";
import { parquetList } from "../read/parquet-list.js";
import { filesOf, sortTouchedFiles } from "./changes/file-changes.js";
import type { Target } from "./target.js";
import type { Work } from "./work.js";

/** Refuses work that would carry a variant over from a file whose footer shows a JSON null. */
export async function refuseLostVariantNulls(target: Target, work: Work): Promise<void> {
  const files = holdsVariant(target.table.schema) ? filesCarriedOver(target, work) : [];
  if (files.length === 0) return;
  const { session, table } = target;
  const local = await localFiles(
    session,
    files.map(({ path, size }) => ({ location: fileLocation(table.location, path), size })),
  );
  target.defer(() => local.close());
  // JSON null is one zero byte, which is the least value that a variant can have.
  const [found] = await session.all(
    `SELECT file_name FROM parquet_metadata(${parquetList(local.paths)})
      WHERE type = 'BYTE_ARRAY' AND regexp_matches(path_in_schema, ', (metadata|value)$') AND NOT contains(path_in_schema, ', typed_value, ')
      GROUP BY file_name, regexp_replace(path_in_schema, '\\w+$', '')
      HAVING bool_or(suffix(path_in_schema, 'metadata')) AND bool_or(suffix(path_in_schema, 'value') AND stats_min_value = '\\x00')
      LIMIT 1`,
  );
  if (!found) return;
  const path = String(found.file_name);
  throw new DeltaformError(
    "variant-null-not-kept",
    `${session.origins.get(path) ?? path} holds a variant that is JSON null, which the embedded engine would write again as SQL NULL.`,
    { fix: "Run this on Spark, or enable deletion vectors and assign every variant column in updates." },
  );
}

function filesCarriedOver(target: Target, work: Work): readonly AddFile[] {
  const { changes, dropped } = work;
  if (!changes) return work.rows.updated > 0 || work.dataChange === false ? (dropped?.files ?? []) : [];
  const keepsVariant = changes.table
    .clausesThat("update")
    .some(
      (clause) =>
        changes.count([clause]) > 0 &&
        target.fields.some(({ type }, index) => holdsVariant(type) && !clause.values.has(index)),
    );
  return filesOf(keepsVariant ? changes.touched : sortTouchedFiles(target, work).copied);
}

function holdsVariant(type: DataType): boolean {
  return containsType(type, ({ kind }) => kind === "variant");
}
