// The versions that the table holds: k0…, v0… and
//   t its start   t_end its end, null while current   stored_end the end as stored   is_current, is_first the flags
// Nested fields that the source lacks are null in v0…, so that they are no change, and whole in stored_v0….
import { DeltaformError } from "../../../core/errors.js";
import type { Field } from "../../../delta/types.js";
import type { Relation } from "../../../engine/relation.js";
import { ofKeysInEvents, withKeptFields } from "../events.js";
import { aliased, describeKey, describeValue, list } from "../staging.js";
import { type Dimension, openEnd } from "./dimension.js";

/** The versions of the keys in the batch, or of all keys if the batch is a snapshot. */
export async function stageVersions(dimension: Dimension): Promise<Relation> {
  const { load, action, events, validFrom, validTo } = dimension;
  const target = await load.staging.open({ input: { kind: "table", table: load.target } });
  const versions = await load.staging.compute({ target, events: events.rows }, (dialect) => {
    const end = dialect.name(validTo.name);
    const flag = (field: Field | undefined): string =>
      `CAST(${field ? dialect.name(field.name) : "NULL"} AS BOOLEAN)`;
    const columns = list(
      aliased(dialect, "k", events.keys),
      events.values.flatMap(({ name, type }, index) => {
        const stored = dialect.comparable(dialect.name(name), type);
        const partial = events.partial.get(`v${index}`);
        const compared = `${withKeptFields(dialect, partial, stored)} AS v${index}`;
        return partial ? [compared, `${stored} AS stored_v${index}`] : compared;
      }),
      `${dialect.name(validFrom.name)} AS t`,
      `nullif(${end}, ${openEnd(dialect, dimension)}) AS t_end`,
      `${end} AS stored_end`,
      `${flag(dimension.currentFlag)} AS is_current`,
      `${flag(dimension.firstFlag)} AS is_first`,
    );
    const mentioned = action.input === "changes" ? ofKeysInEvents(events, "h") : "";
    // A version that ends as it starts covers no time. Other tools leave such rows, and we leave them alone.
    return `
      SELECT h.* FROM (SELECT ${columns} FROM target) AS h ${mentioned} WHERE NOT coalesce(t = t_end, FALSE)`;
  });
  await assertValidHistory(dimension, versions);
  return versions;
}

const FAULTS = {
  start: "has no start",
  backwards: "ends before it starts",
  overlap: "overlaps the next one",
  flag: "has a current flag that its end contradicts",
} as const;

async function assertValidHistory({ load, events }: Dimension, versions: Relation): Promise<void> {
  const { k } = events;
  const invalid = await load.staging.first(
    { versions },
    () => `
      SELECT * FROM (
        SELECT ${list(k)}, t, CASE
          WHEN t IS NULL THEN 'start'
          WHEN t_end < t THEN 'backwards'
          WHEN next_start IS NOT NULL AND (t_end IS NULL OR t_end > next_start) THEN 'overlap'
          WHEN is_current <> (t_end IS NULL) THEN 'flag'
        END AS fault
        FROM (SELECT *, lead(t) OVER (PARTITION BY ${list(k)} ORDER BY t) AS next_start FROM versions) AS paired
      ) AS judged WHERE fault IS NOT NULL ORDER BY ${list(k)}, t`,
  );
  if (!invalid) return;
  const fault = FAULTS[invalid.fault as keyof typeof FAULTS];
  throw new DeltaformError(
    "broken-history",
    `The table's version of ${describeKey(events.keys, invalid)} from ${describeValue(invalid.t)} ${fault}.`,
    {
      fix: "If current rows end at a value such as 9999-12-31, set scd2.openEnd to it. Otherwise repair the rows.",
    },
  );
}
