// How a merge pairs source rows with the table's.

import { charLength } from "../../delta/column-rules.js";
import type { DataType } from "../../delta/types.js";
import { columnOf, equalities } from "../../sql/conjuncts.js";
import { compileSkipping, type FileTest } from "../../sql/skipping.js";
import type { MergeOperation } from "../operation.js";
import type { Columns } from "./columns.js";
import type { Expressions } from "./expressions.js";
import { storedForm } from "./new-values.js";
import type { RowTarget } from "./row-target.js";

const TARGET = 0;
const SOURCE = 1;

/** A column of the table that must equal a value of the source row. */
export interface Key {
  readonly path: readonly string[];
  readonly type: DataType;
  /** SQL over the source's columns. */
  readonly value: string;
  readonly nullSafe: boolean;
  /** True for char, which some writers pad and others do not. */
  readonly ignoresPadding?: boolean;
}

export interface Match {
  readonly keys: readonly Key[];
  /** The whole condition in SQL; undefined when it is no more than the keys. */
  readonly condition?: string;
  /** What the condition asks of the table's row alone. */
  readonly mayMatch: FileTest;
  /** The positions of the columns that it reads. */
  readonly targetColumns: readonly number[];
  readonly sourceColumns: readonly number[];
}

export function compileMatch(
  target: RowTarget,
  source: Columns,
  on: MergeOperation["on"],
  both: Expressions,
): Match {
  if ("keys" in on) {
    const sourceColumns = on.keys.map((name) => source.indexOf(name, "source"));
    const targetColumns = on.keys.map((name) => target.columns.indexOf(name));
    const keys = on.keys.map((name) => namedKey(target, source, name));
    return { keys, mayMatch: () => true, targetColumns, sourceColumns };
  }
  const checked = both.predicate(on.condition);
  const condition = both.sql(checked);
  const keys = equalities(checked, TARGET, SOURCE).flatMap(({ left, right, nullSafe }) => {
    const column = columnOf(left);
    if (!column || !right.deterministic) return [];
    return [{ path: column.path, type: left.type, value: both.sql(right), nullSafe }];
  });
  return {
    keys,
    condition,
    mayMatch: compileSkipping(checked, TARGET),
    targetColumns: both.used(target.existing),
    sourceColumns: both.used(source),
  };
}

/** The key as the table would store it. Otherwise a row could fail to match itself, and be inserted on every run. */
function namedKey(target: RowTarget, source: Columns, name: string): Key {
  const index = target.columns.indexOf(name);
  const field = target.columns.field(index);
  const { type, name: column } = field;
  const given = source.indexOf(name, "source");
  const value = target.sql.assign(source.at(given), source.field(given).type, type, column);
  return {
    path: [column],
    type,
    value: storedForm(target, index, value),
    nullSafe: true,
    ignoresPadding: charLength(field) !== undefined,
  };
}
