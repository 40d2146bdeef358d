// SCD3: one row for each key, which also keeps the value that some columns had before their last change.
import { type Field, findField } from "../../delta/types.js";
import type { Dialect } from "../../engine/dialect.js";
import type { Relation } from "../../engine/relation.js";
import type { Scd3Action } from "../job-action.js";
import {
  clockTime,
  type Events,
  type Load,
  ofKeysInEvents,
  stageEvents,
  storedTimeOf,
  withKeptFields,
} from "./events.js";
import { type MergeShape, upsertShape } from "./merges.js";
import { aliased, aliases, allSame, columnFor, list, qualified, sortsAfter } from "./staging.js";

interface Scd3 {
  readonly events: Events;
  /** The `v` alias of each tracked column, and the column that keeps its previous value. */
  readonly tracked: readonly { readonly alias: string; readonly previous: Field }[];
  readonly changedAt: Field | undefined;
  readonly isDated: boolean;
  /** The table's own `sequenceBy` columns, if it has them all. */
  readonly storedSequence: readonly Field[];
  /** The `v` alias of the `effectiveAt` column, if the table keeps it as a time. */
  readonly storedTime: string | undefined;
}

export async function lowerScd3(load: Load, action: Scd3Action): Promise<MergeShape & { source: Relation }> {
  const { staging, source, target } = load;
  const pairs = Object.entries(action.previous).map(([current, previous]) => {
    columnFor("scd3.previous", current, source.schema, "source");
    return [current, previous].map((name) => columnFor("scd3.previous", name, target.schema, "table")) as [
      Field,
      Field,
    ];
  });
  const changedAt =
    action.changedAt === undefined
      ? undefined
      : columnFor("scd3.changedAt", action.changedAt, target.schema, "table");
  const events = await stageEvents(load, {
    ...action,
    time: action.effectiveAt ?? clockTime(changedAt, 0),
    timeColumn: changedAt,
    managed: [...pairs.map(([, previous]) => previous), ...(changedAt ? [changedAt] : [])],
  });
  const storedSequence = events.sequence.flatMap(({ name }) => findField(target.schema, name) ?? []);
  const storedTime = storedTimeOf(events);
  const scd3: Scd3 = {
    events,
    tracked: pairs.map(([current, previous]) => ({ alias: `v${events.values.indexOf(current)}`, previous })),
    changedAt,
    isDated: action.effectiveAt !== undefined,
    storedSequence: storedSequence.length === events.sequence.length ? storedSequence : [],
    storedTime: storedTime?.field.type.kind === "string" ? undefined : storedTime?.alias,
  };
  const table = await staging.open({ input: { kind: "table", table: target } });
  const stored = await staging.compute({ events: events.rows, target: table }, (dialect) =>
    storedRows(dialect, scd3),
  );
  const rows = await staging.computeByKey(events.k, { events: events.rows, stored_rows: stored }, (dialect) =>
    finalRows(dialect, scd3),
  );
  return { ...upsertShape(action.keys), source: rows, readsWholeTable: true };
}

/** The table's rows for the keys in the batch. */
function storedRows(dialect: Dialect, { events, tracked, changedAt, storedSequence }: Scd3): string {
  const columns = list(
    aliased(dialect, "k", events.keys),
    aliased(dialect, "v", events.values),
    aliased(dialect, "s", storedSequence),
    aliased(
      dialect,
      "p",
      tracked.map(({ previous }) => previous),
    ),
    `${changedAt ? dialect.name(changedAt.name) : dialect.nullOf(events.time.type)} AS t`,
    "TRUE AS found",
  );
  return `SELECT o.* FROM (SELECT ${columns} FROM target) AS o ${ofKeysInEvents(events, "o")}`;
}

/** Plays each key's changes in order on top of its present row. */
function finalRows(dialect: Dialect, scd3: Scd3): string {
  const { events, tracked, changedAt, storedSequence } = scd3;
  const { k, v, s } = events;
  const p = aliases("p", tracked);
  // Where the table holds a key several times, the newest row stands for all, so that each change is played once.
  const newestFirst = [
    ...(scd3.storedTime ? [scd3.storedTime] : []),
    ...(changedAt ? ["t"] : []),
    ...aliases("s", storedSequence),
    ...tracked.map(({ alias }) => alias),
    ...p,
  ].map((alias) => `${alias} DESC NULLS LAST`);
  // The present row's value, or that of the change before.
  const before = (alias: string): string =>
    `CASE WHEN step = 1 THEN old_${alias} ELSE lag(${alias}) OVER run END`;
  const changes = (alias: string): string =>
    `(step > 1 OR found) AND (${alias} IS DISTINCT FROM ${before(alias)})`;
  const lastStep = (test: string): string =>
    `max(CASE WHEN ${test} THEN step END) OVER (PARTITION BY ${list(k)})`;
  const at = (step: string, value: string): string =>
    `first_value(${value}) OVER (PARTITION BY ${list(k)} ORDER BY CASE WHEN step = ${step} THEN 0 ELSE 1 END)`;
  const anyChange = p.map((alias) => `changes_${alias}`).join(" OR ");
  const endsAsBefore = tracked
    .map(
      ({ alias }, index) =>
        `(${alias} IS NOT DISTINCT FROM old_${alias}) AND (new_p${index} IS NOT DISTINCT FROM p${index})`,
    )
    .join(" AND ");
  return `
    WITH present AS (
      SELECT * FROM (
        SELECT *, row_number() OVER (PARTITION BY ${list(k)} ORDER BY ${list(newestFirst)}) AS recency
        FROM stored_rows
      ) AS ranked WHERE recency = 1
    ),
    steps AS (
      SELECT ${list(
        qualified("e", [...k, "t"]),
        v.map((alias) => `${newValue(dialect, events, alias)} AS ${alias}`),
        qualified("o", p),
        tracked.map(({ alias }) => `o.${alias} AS old_${alias}`),
      )},
        o.t AS old_t, coalesce(o.found, FALSE) AS found,
        row_number() OVER (PARTITION BY ${list(qualified("e", k))} ORDER BY ${list(qualified("e", ["t", ...s]))}) AS step
      FROM events AS e LEFT JOIN present AS o ON ${allSame("e", "o", k)}
      WHERE ${isNewer(dialect, scd3)}
    ),
    compared AS (
      SELECT *, ${list(tracked.flatMap(({ alias }, index) => [`${before(alias)} AS before_p${index}`, `${changes(alias)} AS changes_p${index}`]))}
      FROM steps WINDOW run AS (PARTITION BY ${list(k)} ORDER BY step)
    ),
    located AS (
      SELECT *, ${list(p.map((alias) => `${lastStep(`changes_${alias}`)} AS last_${alias}`))},
        ${lastStep(anyChange)} AS last_change, ${lastStep("TRUE")} AS last_step
      FROM compared
    ),
    played AS (
      SELECT *, ${list(p.map((alias) => `CASE WHEN last_${alias} IS NULL THEN ${alias} ELSE ${at(`last_${alias}`, `before_${alias}`)} END AS new_${alias}`))},
        ${at("last_change", "t")} AS new_t
      FROM located
    )
    SELECT ${list(
      events.keys.map(({ name }, index) => `k${index} AS ${dialect.name(name)}`),
      events.values.map(({ name }, index) => `v${index} AS ${dialect.name(name)}`),
      tracked.map(({ previous }, index) => `new_p${index} AS ${dialect.name(previous.name)}`),
      // A replay ends where it began, and must not move the time of the last change.
      changedAt
        ? `CASE WHEN last_change IS NULL OR (found AND NOT ${scd3.isDated} AND ${endsAsBefore}) THEN old_t ELSE new_t END AS ${dialect.name(changedAt.name)}`
        : [],
    )} FROM played WHERE step = last_step`;
}

/** What the change `e` makes of a value of the present row `o`. */
function newValue(dialect: Dialect, { partial }: Events, alias: string): string {
  return withKeptFields(dialect, partial.get(alias), `e.${alias}`, `o.${alias}`);
}

/** A change that the present row already reflects is passed over, where the row shows how recent it is. */
function isNewer(dialect: Dialect, scd3: Scd3): string {
  const { events, tracked, changedAt, isDated, storedSequence, storedTime } = scd3;
  const bySequence =
    storedSequence.length > 0 ? sortsAfter(qualified("e", events.s), qualified("o", events.s)) : undefined;
  const after = (time: string, winsTie: string): string =>
    `o.${time} IS NULL OR e.${time} > o.${time} OR (e.${time} = o.${time} AND ${bySequence ?? winsTie})`;
  if (storedTime) return after(storedTime, "TRUE");
  if (!changedAt || !isDated) return bySequence ?? "TRUE";
  // At the time of the last change, the same values are a replay of it, and others a correction.
  const corrects = tracked
    .map(({ alias }) => `(${newValue(dialect, events, alias)} IS DISTINCT FROM o.${alias})`)
    .join(" OR ");
  return after("t", events.s.length === 0 ? `(${corrects})` : "FALSE");
}
