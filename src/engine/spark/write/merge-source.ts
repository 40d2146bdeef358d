// Examines a merge's source before the join: it counts the rows, and finds duplicate keys and the range of each key.
import { formatType, quoteName } from "../../../delta/types.js";
import { comparable, shown } from "../../../sql/spark/values.js";
import { sparkString } from "../../../sql/spark-text.js";
import { isDatetime, isExact } from "../../../sql/typing/sql-type.js";
import type { MergeOperation } from "../../operation.js";
import type { CompiledMerge } from "../../rows/merge-clauses.js";
import type { Key } from "../../rows/merge-match.js";
import { multipleMatches, repeatedKey } from "../../rows/refusals.js";
import type { ResultRow } from "../connect/session.js";
import type { SparkTarget } from "./spark-target.js";

const LONGEST_BOUND = 256;

export interface ExaminedSource {
  readonly count: number;
  /** The join condition. */
  readonly on: string;
  /** A condition on the key ranges that every matching target row meets. Delta can skip files only by such constants. */
  readonly bounds: string | undefined;
  /** SQL for the text that identifies a source row in an error message. */
  readonly label: string;
}

/** `source` is the FROM item for the source's rows, including its alias. */
export async function examineSource(
  target: SparkTarget,
  merge: MergeOperation,
  { match, source: columns }: CompiledMerge,
  source: string,
): Promise<ExaminedSource> {
  const { step } = target;
  if (match.condition !== undefined) {
    const label = labelOf(match.sourceColumns.map((index) => [columns.field(index).name, columns.at(index)]));
    return {
      count: await step.count(`SELECT 1 FROM ${source}`),
      on: match.condition,
      bounds: undefined,
      label,
    };
  }
  const { keys } = match;
  const label = labelOf(keys.map(({ path, value }) => [path.join("."), value]));
  const values = keys.map((key, index) => `${keyForm(key, key.value)} AS k${index}`).join(", ");
  const names = keys.map((_, index) => `k${index}`);
  const facts = keys.flatMap((key, index) => [
    `count(k${index}) < count(*) AS nulls${index}`,
    ...(isBounded(key)
      ? ["min", "max"].map((end) => `try_validate_utf8(CAST(${end}(k${index}) AS STRING)) AS ${end}${index}`)
      : []),
  ]);
  const groups = `SELECT ${names.join(", ")}, count(*) AS n FROM (SELECT ${values} FROM ${source}) GROUP BY ${names.join(", ")}`;
  const [row = {}] = await step.query(
    `SELECT coalesce(sum(n), 0) AS total, max(n) AS most, ${facts.join(", ")} FROM (${groups})`,
  );
  if (merge.uniqueKeys && Number(row.most) > 1) {
    const shownKey = labelOf(keys.map(({ path }, index) => [path.join("."), `k${index}`]));
    const [first] = await step.query(
      `SELECT n, ${shownKey} AS label FROM (${groups}) WHERE n > 1 ORDER BY label LIMIT 1`,
    );
    throw repeatedKey({ count: Number(first?.n), key: String(first?.label) });
  }
  const on = keys.map((key, index) => {
    const sides = [target.existing.named(key.path[0] ?? ""), key.value].map((sql) => keyForm(key, sql));
    return `(${sides.join(row[`nulls${index}`] ? " <=> " : " = ")})`;
  });
  const bounds = keys.flatMap((key, index) => boundsOf(target, key, row, index) ?? []);
  return { count: Number(row.total), on: on.join(" AND "), bounds: bounds.join(" AND ") || undefined, label };
}

/**
 * As in Spark, two source rows that meet the merge condition for one target row are an error, whatever the clauses
 * would do.
 */
export async function refuseMultipleMatches(
  { step, alias }: SparkTarget,
  rows: string,
  joined: string,
  label: string,
): Promise<void> {
  const [found] = await step.query(
    `SELECT count(*) AS n, min(${label}) AS label FROM (SELECT *, monotonically_increasing_id() AS __deltaform_row FROM (${rows})) AS ${alias}
      JOIN ${joined} GROUP BY __deltaform_row HAVING count(*) > 1 LIMIT 1`,
  );
  if (found) throw multipleMatches({ count: Number(found.n), key: String(found.label) });
}

function keyForm({ type, ignoresPadding }: Key, sql: string): string {
  return ignoresPadding ? `rtrim(${sql})` : comparable(sql, type);
}

function isBounded({ type, ignoresPadding }: Key): boolean {
  return isExact(type) || isDatetime(type) || (type.kind === "string" && !ignoresPadding);
}

function boundsOf(
  { alias }: SparkTarget,
  { path, type }: Key,
  row: ResultRow,
  index: number,
): string | undefined {
  const ends = [row[`min${index}`], row[`max${index}`]];
  if (!ends.every((end) => typeof end === "string" && end.length <= LONGEST_BOUND)) return undefined;
  const [low, high] = ends.map((end) => `CAST(${sparkString(String(end))} AS ${formatType(type)})`);
  const column = `${alias}.${quoteName(path[0] ?? "")}`;
  return `(${column} >= ${low} AND ${column} <= ${high}${row[`nulls${index}`] ? ` OR ${column} IS NULL` : ""})`;
}

function labelOf(columns: readonly (readonly [name: string, sql: string])[]): string {
  return `concat_ws(', '${columns.map(([name, sql]) => `, ${sparkString(`${name} = `)} || ${shown(sql)}`).join("")})`;
}
