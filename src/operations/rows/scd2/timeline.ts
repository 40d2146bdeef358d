// A key's history as points in time, each saying what holds from then on: k0…, v0…, s0…, t, and
//   d the key is absent   old_t the start of the stored version that begins here   fixed that version must stay apart
import { DeltaformError } from "../../../core/errors.js";
import { plural } from "../../../core/text.js";
import type { Dialect } from "../../../engine/dialect.js";
import type { Relation } from "../../../engine/relation.js";
import {
  allSame,
  describeKey,
  describeValue,
  type Inputs,
  list,
  numberIn,
  qualified,
  sortsAfter,
} from "../staging.js";
import type { Dimension } from "./dimension.js";

export interface TimelineInputs extends Inputs {
  readonly events: Relation;
  readonly versions: Relation;
}

/** The points of every key that the batch changes: those that the table implies, and the batch's own. */
export async function stageTimeline(
  dimension: Dimension,
  inputs: TimelineInputs,
  known: Relation | undefined,
): Promise<Relation> {
  const { staging } = dimension.load;
  const { k, v } = dimension.events;
  const points = await staging.computeByKey(
    k,
    inputs,
    (dialect) => knownPoints(dialect, dimension, known !== undefined),
    known && { known },
  );
  const classified = await staging.computeByKey(k, { ...inputs, points }, () => classifiedEvents(dimension));
  if (dimension.action.lateRows === "error") await refuseLateRows(dimension, classified);

  const isTaken = dimension.action.lateRows === "splice" ? "NOT superseded" : "NOT superseded AND NOT behind";
  return staging.computeByKey(
    k,
    { points, classified },
    () => `
      WITH taken AS (SELECT * FROM classified WHERE ${isTaken}),
      changing AS (SELECT DISTINCT ${list(k)} FROM taken WHERE NOT repeats)
      SELECT * FROM (
        SELECT ${list(k, v)}, t, d, old_t, fixed FROM taken
        UNION ALL
        SELECT ${list(k, v)}, t, d, old_t, fixed FROM points AS p
        WHERE NOT EXISTS (SELECT 1 FROM taken AS e WHERE ${allSame("e", "p", k)} AND e.t = p.t)
      ) AS line
      WHERE EXISTS (SELECT 1 FROM changing AS c WHERE ${allSame("c", "line", k)})`,
  );
}

/** Each moment at which something is known of a key, with the state that the table has for it then. */
function knownPoints(dialect: Dialect, dimension: Dimension, hasKnown: boolean): string {
  const { events, tracked, storedSequence, storedTime } = dimension;
  const { k, v, s } = events;
  const noSequence = events.sequence.map(({ type }, index) => `${dialect.nullOf(type)} AS s${index}`);
  const sequence =
    storedSequence.length > 0 ? storedSequence.map((alias, index) => `${alias} AS s${index}`) : noSequence;
  // Only what lies at or after a key's earliest new change can be affected by it.
  const remembered = `
    UNION ALL SELECT ${list(qualified("m", [...k, ...s]))}, m.t FROM known AS m
      JOIN earliest AS e ON ${allSame("e", "m", k)} AND m.t >= e.t WHERE NOT m.whole
    UNION ALL SELECT ${list(qualified("e", k), qualified("m", s))}, m.t FROM known AS m
      JOIN earliest AS e ON m.t >= e.t WHERE m.whole`;
  const changedInPlace = `
    UNION ALL SELECT ${list(k, sequence)}, ${storedTime} FROM versions
      WHERE ${storedTime} > t AND (t_end IS NULL OR ${storedTime} < t_end)`;
  // Adjacent versions that are already equal were made when other columns were tracked, so they are not merged.
  const likeLast = tracked
    .map((alias) => ` AND (${alias} IS NOT DISTINCT FROM lag(${alias}) OVER history)`)
    .join("");
  return `
    WITH earliest AS (SELECT ${list(k)}, min(t) AS t FROM events GROUP BY ${list(k)}),
    moments AS (
      SELECT ${list(k, sequence)}, t FROM versions
      UNION ALL SELECT ${list(k, noSequence)}, t_end FROM versions WHERE t_end IS NOT NULL
      ${storedTime ? changedInPlace : ""} ${hasKnown ? remembered : ""}
    ),
    distinct_moments AS (
      SELECT * FROM (
        SELECT *, row_number() OVER (PARTITION BY ${list(k)}, t ORDER BY ${list(
          s.map((alias) => `${alias} DESC NULLS LAST`),
          "t",
        )}) AS place
        FROM moments
      ) AS ranked WHERE place = 1
    ),
    marked AS (
      SELECT *, coalesce(t = lag(t_end) OVER history${likeLast}, FALSE) AS fixed
      FROM versions WINDOW history AS (PARTITION BY ${list(k)} ORDER BY t)
    )
    SELECT ${list(qualified("m", [...k, ...s, "t"]), qualified("h", v))}, h.t IS NULL AS d,
      CASE WHEN h.t = m.t THEN h.t END AS old_t, coalesce(h.t = m.t AND h.fixed, FALSE) AS fixed
    FROM ${withVersion(k, "distinct_moments", "m", "marked")}`;
}

/**
 * Joins `rows`, which has one row for each key and time, to the version `h` that holds then. A join on the
 * range of times would try each of a key's rows against each of its versions, so a window finds the start first.
 */
function withVersion(k: readonly string[], rows: string, alias: string, versions: string): string {
  const at = `${alias}_at`;
  return `${rows} AS ${alias}
    JOIN (
      SELECT * FROM (
        SELECT ${list(k)}, t, is_version, max(CASE WHEN is_version THEN t END) OVER (PARTITION BY ${list(k)} ORDER BY t) AS started
        FROM (SELECT ${list(k)}, t, TRUE AS is_version FROM versions UNION ALL SELECT ${list(k)}, t, FALSE FROM ${rows}) AS mixed
      ) AS dated WHERE NOT is_version
    ) AS ${at} ON ${allSame(at, alias, k)} AND ${at}.t = ${alias}.t
    LEFT JOIN ${versions} AS h ON ${allSame("h", alias, k)} AND h.t = ${at}.started
      AND (h.t_end IS NULL OR ${alias}.t < h.t_end)`;
}

/**
 * Each event beside the history:
 *   agrees      the table has this state at this time   repeats     … down to the untracked columns
 *   superseded  a later change at the same time is known, or this very one
 *   behind      it does not come after everything that is known of its key
 */
function classifiedEvents({ action, events, tracked }: Dimension): string {
  const { k, v, s, compared } = events;
  const holds = (columns: readonly string[]): string =>
    `CASE WHEN e.d THEN h.t IS NULL ELSE h.t IS NOT NULL AND ${allSame("e", "h", columns)} END`;
  const [own, other] = [qualified("e", s), qualified("p", s)];
  const isSequenced = s.length > 0 ? `(${other[0]} IS NOT NULL AND ${own[0]} IS NOT NULL)` : "FALSE";
  // Of two changes at one time, the sequence decides. Without one, the clock's times follow arrival.
  const winsTie = `CASE WHEN ${isSequenced} THEN ${sortsAfter(own, other)} ELSE ${action.effectiveAt === undefined} END`;
  const isReplay = action.input === "changes" ? `${holds(tracked)} AND NOT ${winsTie}` : "FALSE";
  return `
    SELECT ${list(qualified("e", [...k, ...v, "t", "d"]))}, p.old_t, coalesce(p.fixed, FALSE) AS fixed,
      ${holds(tracked)} AS agrees, ${holds(compared)} AS repeats, latest.t AS latest,
      p.t IS NOT NULL AND ((${isSequenced} AND ${sortsAfter(other, own)}) OR (${isReplay})) AS superseded,
      coalesce(e.t < latest.t OR (e.t = latest.t AND NOT ${winsTie} AND NOT ${holds(tracked)}), FALSE) AS behind
    FROM ${withVersion(k, "events", "e", "versions")}
    LEFT JOIN points AS p ON ${allSame("e", "p", k)} AND p.t = e.t
    LEFT JOIN (SELECT ${list(k)}, max(t) AS t FROM points GROUP BY ${list(k)}) AS latest ON ${allSame("e", "latest", k)}`;
}

async function refuseLateRows({ load, events }: Dimension, classified: Relation): Promise<void> {
  const late = await load.staging.first(
    { classified },
    () => `
      SELECT ${list(events.k)}, t, latest, count(*) OVER () AS total FROM classified
      WHERE behind AND NOT agrees AND NOT superseded ORDER BY ${list(events.k)}, t`,
  );
  if (!late) return;
  throw new DeltaformError(
    "late-rows",
    `The source has ${plural(numberIn(late, "total"), "late change")}: ${describeKey(events.keys, late)} changes at ` +
      `${describeValue(late.t)}, but its history already reaches ${describeValue(late.latest)}.`,
    {
      fix: "Set scd2.lateRows to splice to put them in their place in history, or to ignore to leave them out.",
    },
  );
}
