// A snapshot says that every key it lacks is gone. Here that becomes explicit deletions.
import type { Dialect } from "../../../engine/dialect.js";
import type { Relation } from "../../../engine/relation.js";
import { clockTime } from "../events.js";
import { allSame, list, numberIn, qualified } from "../staging.js";
import { type Dimension, timeValue } from "./dimension.js";

export interface Batch {
  readonly events: Relation;
  /** The batch is a snapshot whose rows all bear one time, so it gives the state of every key at that time. */
  readonly isWhole: boolean;
}

export async function withAbsences(
  dimension: Dimension,
  versions: Relation,
  batchIndex: number,
): Promise<Batch> {
  const { load, events, validFrom } = dimension;
  const { k, v, s } = events;
  const times = await load.staging.first(
    { events: events.rows },
    () => "SELECT count(DISTINCT t) AS times FROM events",
  );
  const isWhole = numberIn(times, "times") === 1;
  const now = (dialect: Dialect): string => timeValue(dialect, dimension, clockTime(validFrom, batchIndex));

  const rows = await load.staging.compute({ events: events.rows, versions }, (dialect) => {
    const unknown = [...events.values, ...events.sequence].map(({ type }) => dialect.nullOf(type));
    const absent = (time: string): string => `
      SELECT ${list(k, unknown)}, ${time} AS t, TRUE AS d FROM (SELECT DISTINCT ${list(k)} FROM versions) AS h
      WHERE NOT EXISTS (SELECT 1 FROM events AS e WHERE ${allSame("e", "h", k)})`;
    if (isWhole)
      return `SELECT ${list(k, v, s)}, t, d FROM events UNION ALL ${absent("(SELECT max(t) FROM events)")}`;

    // Rows that are dated one by one say nothing of when a key left or came back, so the clock dates that.
    const time =
      events.time.references.length === 0 ? timeValue(dialect, dimension, events.time.text) : now(dialect);
    return `
      SELECT ${list(qualified("e", [...k, ...v, ...s]))},
        CASE WHEN NOT e.d AND e.t <= gone.since THEN greatest(gone.since, ${time}) ELSE e.t END AS t, e.d
      FROM events AS e LEFT JOIN (
        SELECT ${list(k)}, max(t_end) AS since FROM versions GROUP BY ${list(k)} HAVING count(t_end) = count(*)
      ) AS gone ON ${allSame("e", "gone", k)}
      UNION ALL ${absent(time)}`;
  });
  return { events: rows, isWhole };
}
