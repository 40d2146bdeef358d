// Spark 2 counted days before 15 October 1582 by the Julian calendar, and later versions do when told to.
// Such a file says so in its footer, and its old dates and times are moved to keep their year, month and day.
import type { DataType } from "../../../../delta/types.js";
import { raiseSql } from "../../../../sql/runtime-error.js";
import { type Footer, footerProperties, PHYSICAL, type SchemaNode } from "./parquet-footer.js";

export interface LegacyCalendar {
  readonly dateTime: boolean;
  /** INT96 timestamps have a switch of their own. */
  readonly int96: boolean;
  /** The writer's zone. Where it is not recorded, Spark takes the reader's, which for us is UTC. */
  readonly timeZone: string;
}

/** A version is stored straight after its key, behind a field header and a length. */
const MAY_BE_LEGACY = /org\.apache\.spark\.(legacy|version..([0-2]\.|3\.0))/s;
const UTC = /^((Etc\/)?(UTC|UCT|GMT[+-]?0?|Universal|Zulu|Greenwich)|Z|(GMT|UTC)?[+-]00:00)$/;
const DAYS_IN_A_JULIAN_CENTURY = 36_525;
/** From 1 March of the Julian year 0 to 1970. */
const DAYS_BEFORE_EPOCH = 719_470;

/** Undefined for a file that counts days as Delta does. */
export function legacyCalendarOf(footer: Footer): LegacyCalendar | undefined {
  if (!MAY_BE_LEGACY.test(footer.bytes.toString("latin1"))) return undefined;
  const properties = footerProperties(footer);
  const version = properties.get("org.apache.spark.version");
  if (version === undefined) return undefined;
  return {
    dateTime: /^[0-2]\./.test(version) || properties.has("org.apache.spark.legacyDateTime"),
    int96: /^([0-2]|3\.0)\./.test(version) || properties.has("org.apache.spark.legacyINT96"),
    timeZone: properties.get("org.apache.spark.timeZone") ?? "UTC",
  };
}

/** Builds SQL for a value of this leaf in Delta's calendar; undefined where it needs no change. */
export function rebasing(
  calendar: LegacyCalendar,
  { kind }: DataType,
  { physicalType }: SchemaNode,
  columnName: string,
): ((sql: string) => string) | undefined {
  if (!(physicalType === PHYSICAL.int96 ? calendar.int96 : calendar.dateTime)) return undefined;
  if (kind === "date") return (sql) => ifJulian(sql, sql, `${sql} + ${daysToAdd(sql)}`);
  // Only a date that was widened to timestamp_ntz is affected.
  const isTimestamp = kind === "timestamp" || (kind === "timestamp_ntz" && physicalType === PHYSICAL.int32);
  if (!isTimestamp) return undefined;
  if (kind === "timestamp" && !UTC.test(calendar.timeZone))
    return (sql) => refuseOld(sql, calendar.timeZone, columnName);
  return (sql) => {
    const day = `CAST(make_timestamp(epoch_us(${sql})) AS DATE)`;
    return ifJulian(day, sql, `${sql} + to_hours(24 * ${daysToAdd(day)})`);
  };
}

function ifJulian(day: string, sql: string, moved: string): string {
  return `CASE WHEN ${day} < DATE '1582-10-15' THEN ${moved} ELSE ${sql} END`;
}

/** The calendars drift a day apart in three centuries out of four. */
function daysToAdd(day: string): string {
  const century = `floor((${day} - DATE '1970-01-01' + ${DAYS_BEFORE_EPOCH}) / ${DAYS_IN_A_JULIAN_CENTURY})`;
  return `CAST(2 - ${century} + floor(${century} / 4) AS INTEGER)`;
}

/** Before 1900, the answer also depends on how two of Java's libraries differ about the zone's local mean time. */
function refuseOld(sql: string, timeZone: string, columnName: string): string {
  const raise = raiseSql(
    "legacy-calendar",
    [
      `Column ${columnName} holds a time before 1900, which Spark wrote in its legacy calendar and the time zone ${timeZone}.`,
    ],
    "Rewrite the table with Spark, with spark.sql.parquet.datetimeRebaseModeInWrite and int96RebaseModeInWrite set to CORRECTED.",
  );
  return `CASE WHEN ${sql} < TIMESTAMPTZ '1900-01-01 00:00:00Z' THEN ${raise} ELSE ${sql} END`;
}
