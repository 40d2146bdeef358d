// `merge.sequenceBy`: the newest source row of each key wins, and never replaces a newer row of the table.
import { DeltaformError } from "../../core/errors.js";
import { findField, quoteName, sameName } from "../../delta/types.js";
import type { Dialect } from "../../engine/dialect.js";
import type { MergeClause } from "../../engine/operation.js";
import type { Relation } from "../../engine/relation.js";
import { type Load, newestRows, placeInCommit, sequenceField, sequenceValue } from "./events.js";
import type { MergeShape } from "./merges.js";
import { aliases, columnFor, describeKey, list, sortsAfter } from "./staging.js";

export async function sequencedMerge(
  load: Load,
  shape: MergeShape,
  sequenceBy: readonly string[],
): Promise<MergeShape & { source: Relation }> {
  if (!("keys" in shape.on)) {
    throw new DeltaformError("conflicting-keys", "merge.sequenceBy needs merge.keys.");
  }
  const source = await newestOfEachKey(load, shape.on.keys, sequenceBy);
  if (!sequenceBy.every((name) => findField(load.target.schema, name))) return { ...shape, source };

  const columnsOf = (alias: string): string[] =>
    sequenceBy.map((name) => `${quoteName(alias)}.${quoteName(name)}`);
  const isStale = sortsAfter(columnsOf(shape.targetAlias), columnsOf(shape.sourceAlias));
  const unlessStale = (clause: MergeClause): MergeClause => ({
    ...clause,
    condition:
      clause.condition === undefined ? `NOT ${isStale}` : `NOT ${isStale} AND (${clause.condition}\n)`,
  });
  return { ...shape, source, whenMatched: shape.whenMatched.map(unlessStale) };
}

async function newestOfEachKey(
  load: Load,
  keyNames: readonly string[],
  sequenceBy: readonly string[],
): Promise<Relation> {
  const { staging, source, incidental } = load;
  const { fields } = source.schema;
  const all = aliases("c", fields);
  const keys = keyNames.map((name) => columnFor("merge.keys", name, source.schema, "source"));
  const moment = keys.map((key) => `c${fields.indexOf(key)}`);
  const sequence = sequenceBy.map((name) => sequenceField(load, "merge.sequenceBy", name));
  const s = aliases("s", sequence);
  const content = all.filter(
    (_, index) => !incidental.some((name) => sameName(name, fields[index]?.name ?? "")),
  );
  const keyColumns = (dialect: Dialect): string[] => keys.map(({ name }) => dialect.name(name));
  const newest = await staging.computeByKey(keyColumns, { source }, (dialect) => {
    const columns = fields.map(({ name }, index) => `${dialect.name(name)} AS c${index}`);
    const order = sequence.map((field, index) => `${sequenceValue(load, dialect, field)} AS s${index}`);
    const select = `SELECT ${list(columns, order)}, ${placeInCommit(load, dialect)} AS place FROM source`;
    return newestRows(select, { moment, s: [...s, "place"], content, all: [...all, ...s] });
  });

  const unordered = `max(CASE WHEN ${s.join(" IS NULL OR ")} IS NULL THEN 1 ELSE 0 END) = 1`;
  const fault = await staging.first(
    { newest },
    () => `
      SELECT ${list(moment.map((column, index) => `${column} AS k${index}`))}, ${unordered} AS unordered FROM newest
      GROUP BY ${list(moment)} HAVING count(*) > 1 OR ${unordered} ORDER BY ${list(moment)}`,
  );
  if (fault?.unordered) {
    throw new DeltaformError(
      "unordered-rows",
      `merge.sequenceBy is null for a source row with ${describeKey(keys, fault)}.`,
      {
        fix: "Give every row a value, or leave such rows out with source.where.",
      },
    );
  }
  if (fault) {
    throw new DeltaformError(
      "duplicate-key",
      `The source has different rows for ${describeKey(keys, fault)} that merge.sequenceBy cannot tell apart.`,
      { fix: "Add a column that orders them to merge.sequenceBy." },
    );
  }
  return staging.compute(
    { newest },
    (dialect) =>
      `SELECT ${list(fields.map(({ name }, index) => `c${index} AS ${dialect.name(name)}`))} FROM newest`,
  );
}
