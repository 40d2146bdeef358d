import type { Relation } from "../../relation.js";
import type { Columns } from "../../rows/columns.js";
import { ownRelation } from "../read/output/relation.js";
import { batchSplit } from "./batches.js";
import { fromOwnName } from "./duckdb-sql.js";
import type { Target } from "./target.js";

/** Fetches some rows and gives their SELECT, which holds until the target frees what this deferred. */
export type RowPart = () => Promise<string>;

/** An operation's source, under the names of `columns`. There is at least one part. */
export async function sourceParts(target: Target, source: Relation, columns: Columns): Promise<RowPart[]> {
  const selected = columns.schema.fields.map((_, index) => fromOwnName(columns, index));
  const parts = await ownRelation(target.session, source).parts(batchSplit(target));
  return parts.map((open) => async () => {
    const rows = await open();
    target.defer(() => rows.close());
    return `SELECT ${selected.join(", ")} FROM (${rows.sql}) AS source`;
  });
}
