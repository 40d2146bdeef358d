// SCD2 in four steps: the source as dated events; the table's versions as points in time; both on one
// timeline, cut into versions again; and the difference from the stored versions as a MERGE.
import { type Field, findField, quoteName } from "../../../delta/types.js";
import type { Dialect } from "../../../engine/dialect.js";
import type { Relation } from "../../../engine/relation.js";
import type { Scd2Action } from "../../job-action.js";
import type { SideFiles } from "../../runs/record.js";
import type { SideFilesUpdate } from "../../runs/side-files.js";
import { type Load, withKeptFields } from "../events.js";
import type { MergeShape } from "../merges.js";
import { allSame, list, qualified } from "../staging.js";
import { stageChangeTimes } from "./change-times.js";
import { type Dimension, openEnd, resolveDimension } from "./dimension.js";
import { withAbsences } from "./snapshots.js";
import { stageTimeline } from "./timeline.js";
import { stageVersions } from "./versions.js";

export interface Scd2Merge {
  readonly merge: MergeShape & { readonly source: Relation };
  readonly sideFiles?: SideFilesUpdate;
}

/** The staged columns that say which stored version a row replaces, and whether it only removes that. */
type Bookkeeping = Readonly<Record<"start" | "end" | "removed", string>>;

export async function lowerScd2(
  load: Load,
  action: Scd2Action,
  run: { readonly batchIndex?: number; readonly sideFiles?: SideFiles },
): Promise<Scd2Merge> {
  const { batchIndex = 0 } = run;
  const dimension = await resolveDimension(load, action, batchIndex);
  const versions = await stageVersions(dimension);
  const batch =
    action.input === "snapshot"
      ? await withAbsences(dimension, versions, batchIndex)
      : { events: dimension.events.rows, isWhole: false };
  const times =
    action.lateRows === "splice" ? await stageChangeTimes(dimension, batch, run.sideFiles) : undefined;
  const timeline = await stageTimeline(dimension, { events: batch.events, versions }, times?.known);

  const unused = (name: string): string => (findField(load.target.schema, name) ? unused(`_${name}`) : name);
  const names = { start: unused("_stored_start"), end: unused("_stored_end"), removed: unused("_removed") };
  const source = await load.staging.computeByKey(dimension.events.k, { timeline, versions }, (dialect) =>
    differences(dialect, dimension, names),
  );
  return { merge: { ...mergeOf(dimension, names), source }, sideFiles: times?.update };
}

/** The timeline cut into versions. Each takes its untracked columns from its last point. */
function cutVersions({ events: { k, v }, tracked }: Dimension): string {
  const differs = ["d", ...tracked]
    .map((alias) => `(${alias} IS DISTINCT FROM lag(${alias}) OVER history)`)
    .join(" OR ");
  const history = `WINDOW history AS (PARTITION BY ${list(k)} ORDER BY t)`;
  return `
    WITH cut AS (SELECT *, CASE WHEN fixed OR ${differs} THEN 1 ELSE 0 END AS starts, lead(t) OVER history AS t_end FROM timeline ${history}),
    numbered AS (SELECT *, sum(starts) OVER history AS version_number FROM cut ${history}),
    spanned AS (
      SELECT *, min(t) OVER same_version AS t_start, max(t) OVER same_version AS t_last, min(old_t) OVER same_version AS stored_start
      FROM numbered WHERE NOT d WINDOW same_version AS (PARTITION BY ${list(k)}, version_number)
    )
    SELECT ${list(k, v)}, t_start AS t, t_end, stored_start, t_end IS NULL AS is_current,
      t_start = min(t_start) OVER (PARTITION BY ${list(k)}) AS is_first
    FROM spanned WHERE t = t_last`;
}

/** The versions to insert or update, and the stored ones that a late row has joined to their neighbour. */
function differences(dialect: Dialect, dimension: Dimension, names: Bookkeeping): string {
  const { events, validFrom, validTo, currentFlag, firstFlag } = dimension;
  const { k, v } = events;
  const flags = [
    { alias: "is_current", field: currentFlag },
    { alias: "is_first", field: firstFlag },
  ].flatMap(({ alias, field }) => (field ? [{ alias, field }] : []));
  const state = ["t", "t_end", ...flags.map(({ alias }) => alias)];
  const as = (sql: string, { name }: Pick<Field, "name">): string => `${sql} AS ${dialect.name(name)}`;
  const values = v.map(
    (alias) =>
      `${withKeptFields(dialect, events.partial.get(alias), `w.${alias}`, `h.stored_${alias}`)} AS ${alias}`,
  );
  return `
    WITH wanted AS (${cutVersions(dimension)}),
    changed AS (
      SELECT ${list(qualified("w", k), values, qualified("w", state))}, h.t AS stored_start, h.stored_end, FALSE AS removed
      FROM wanted AS w LEFT JOIN versions AS h ON ${allSame("w", "h", k)} AND h.t = w.stored_start
      WHERE NOT ${allSame("w", "h", [...state, ...events.compared])}
      UNION ALL
      SELECT ${list(k, v, state)}, t, stored_end, TRUE FROM versions AS h
      WHERE EXISTS (SELECT 1 FROM timeline AS p WHERE ${allSame("p", "h", k)})
        AND NOT EXISTS (SELECT 1 FROM wanted AS w WHERE ${allSame("w", "h", k)} AND w.stored_start = h.t)
    )
    SELECT ${list(
      events.keys.map((field, index) => as(`k${index}`, field)),
      events.values.map((field, index) => as(`v${index}`, field)),
      as("t", validFrom),
      as(`coalesce(t_end, ${openEnd(dialect, dimension)})`, validTo),
      flags.map(({ alias, field }) =>
        as(field.type.kind === "boolean" ? alias : `CAST(${alias} AS INTEGER)`, field),
      ),
      as("stored_start", { name: names.start }),
      as("stored_end", { name: names.end }),
      as("removed", { name: names.removed }),
    )} FROM changed`;
}

function mergeOf({ events, validFrom, validTo }: Dimension, names: Bookkeeping): MergeShape {
  const same = (column: string, staged: string): string =>
    `target.${quoteName(column)} <=> source.${quoteName(staged)}`;
  const condition = [
    ...events.keys.map(({ name }) => same(name, name)),
    same(validFrom.name, names.start),
    same(validTo.name, names.end),
  ].join(" AND ");
  return {
    on: { condition },
    sourceAlias: "source",
    targetAlias: "target",
    whenMatched: [
      { action: "delete", condition: `source.${quoteName(names.removed)}` },
      { action: "update", set: "all" },
    ],
    whenNotMatched: [{ action: "insert", set: "all" }],
    whenNotMatchedBySource: [],
    readsWholeTable: true,
  };
}
