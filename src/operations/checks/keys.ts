// The columns that `unique` and `references` compare.
import { DeltaformError } from "../../core/errors.js";
import { didYouMean } from "../../core/suggest.js";
import { charLength, hasCollation } from "../../delta/column-rules.js";
import { type Field, findField, formatName, formatType, type StructType } from "../../delta/types.js";
import { isAtomic, isExact, sameType } from "../../sql/typing/sql-type.js";

export interface KeyColumn {
  readonly field: Field;
  /** Some writers pad a char(n) and others do not, so trailing spaces are not compared. */
  readonly ignoresPadding: boolean;
}

export type Key = readonly KeyColumn[];

/** `table` names the schema's table in messages. */
export function keyOf(schema: StructType, columns: readonly string[], table: string): Key {
  return columns.map((name) => {
    const field = findField(schema, name);
    if (!field) {
      const names = schema.fields.map((other) => other.name);
      throw new DeltaformError("unknown-column", `${table} has no column ${formatName(name)}.`, {
        fix: didYouMean(name, names) ?? "Edit or remove the check in the same plan.",
      });
    }
    if (isAtomic(field.type) && !hasCollation(field))
      return { field, ignoresPadding: charLength(field) !== undefined };
    const what = hasCollation(field) ? "has a collation" : `is of type ${formatType(field.type)}`;
    throw new DeltaformError(
      "invalid-check",
      `Column ${formatName(field.name)} of ${table} ${what}, so it cannot be part of a key.`,
      { fix: "Use a sql check." },
    );
  });
}

/** The keys of a child and its parent, which are compared column by column. */
export function pairKeys(child: Key, parent: Key): { child: Key; parent: Key } {
  const padded = child.map(({ field, ignoresPadding }, index) => {
    const other = parent[index];
    if (!other) throw new Error("The keys differ in length.");
    const [from, to] = [field.type, other.field.type];
    if (sameType(from, to) || (isExact(from) && isExact(to))) return ignoresPadding || other.ignoresPadding;
    throw new DeltaformError(
      "invalid-check",
      `${formatName(field.name)} is of type ${formatType(from)}, and the ${formatName(other.field.name)} that it references is of type ${formatType(to)}.`,
      { fix: "Give both columns one type, or use a sql check that converts them." },
    );
  });
  const agreed = (key: Key): Key =>
    key.map(({ field }, index) => ({ field, ignoresPadding: padded[index] ?? false }));
  return { child: agreed(child), parent: agreed(parent) };
}
