import { DeltaformError } from "../../../core/errors.js";
import { type Field, formatType, sameName } from "../../../delta/types.js";
import type { Dialect } from "../../../engine/dialect.js";
import { checkExpression } from "../../../sql/check.js";
import { sparkString } from "../../../sql/spark-text.js";
import type { Scd2Action } from "../../job-action.js";
import { clockTime, type Events, type Load, stageEvents, storedTimeOf } from "../events.js";
import { columnFor } from "../staging.js";

/** An SCD2 job's settings, resolved against its source and table. */
export interface Dimension {
  readonly load: Load;
  readonly action: Scd2Action;
  readonly events: Events;
  readonly validFrom: Field;
  readonly validTo: Field;
  readonly currentFlag: Field | undefined;
  readonly firstFlag: Field | undefined;
  /** The `v` aliases whose change opens a new version. */
  readonly tracked: readonly string[];
  /** The `v` aliases of the `sequenceBy` columns, if the table has them all. */
  readonly storedSequence: readonly string[];
  /** The `v` alias of the `effectiveAt` column, if the table keeps it: the time of a version's last change in place. */
  readonly storedTime: string | undefined;
}

const TIME_TYPES: readonly string[] = ["date", "timestamp", "timestamp_ntz", "integer", "long"];
const FLAG_TYPES: readonly string[] = ["boolean", "byte", "short", "integer", "long"];

export async function resolveDimension(
  load: Load,
  action: Scd2Action,
  batchIndex: number,
): Promise<Dimension> {
  const column = (
    key: "validFrom" | "validTo" | "currentFlag" | "firstFlag",
    name: string,
    kinds: readonly string[],
  ): Field => {
    const field = columnFor(`scd2.${key}`, name, load.target.schema, "table");
    if (kinds.includes(field.type.kind)) return field;
    throw new DeltaformError(
      "type-mismatch",
      `scd2.${key} cannot be ${name}, which is ${formatType(field.type)}.`,
      {
        fix: `Give it one of these types: ${kinds.join(", ")}.`,
      },
    );
  };
  const validFrom = column("validFrom", action.validFrom, TIME_TYPES);
  const validTo = column("validTo", action.validTo, [validFrom.type.kind]);
  const [currentFlag, firstFlag] = (["currentFlag", "firstFlag"] as const).map((key) => {
    const name = action[key];
    return name === undefined ? undefined : column(key, name, FLAG_TYPES);
  });
  const events = await stageEvents(load, {
    ...action,
    time: action.effectiveAt ?? clockTime(validFrom, batchIndex),
    timeColumn: validFrom,
    managed: [validFrom, validTo, currentFlag, firstFlag].filter((field) => field !== undefined),
  });

  const aliasOf = (name: string): string | undefined => {
    const index = events.values.findIndex((field) => sameName(field.name, name));
    return index < 0 ? undefined : `v${index}`;
  };
  const storedTime = storedTimeOf(events);
  const sequence = events.sequence.flatMap(({ name }) => aliasOf(name) ?? []);
  const untracked = [...(action.trackExcept ?? []).map(aliasOf), ...sequence, storedTime?.alias];
  const tracked =
    action.track?.flatMap(
      (name) => aliasOf(columnFor("scd2.track", name, load.source.schema, "source").name) ?? [],
    ) ?? events.compared.filter((alias) => !untracked.includes(alias));
  return {
    load,
    action,
    events,
    validFrom,
    validTo,
    currentFlag,
    firstFlag,
    tracked,
    storedSequence: sequence.length === events.sequence.length ? sequence : [],
    storedTime: storedTime?.field.type.kind === validFrom.type.kind ? storedTime.alias : undefined,
  };
}

/** A constant Spark SQL expression as a time of this dimension. */
export function timeValue(dialect: Dialect, { load, validFrom }: Dimension, expression: string): string {
  const checked = checkExpression(expression, { relations: [], parameters: load.parameters });
  return dialect.stored(dialect.expression(checked), checked.type, validFrom, load.target);
}

/** What `validTo` holds while a version is current. */
export function openEnd(dialect: Dialect, dimension: Dimension): string {
  const { action, validTo } = dimension;
  return action.openEnd === undefined
    ? dialect.nullOf(validTo.type)
    : timeValue(dialect, dimension, sparkString(action.openEnd));
}
