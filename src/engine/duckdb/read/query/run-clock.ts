// A query's clock is the run's, as in every expression: a plan and its apply then agree, and --as-of holds.
// Macros take the place of DuckDB's clock functions. Its keywords (current_timestamp, localtime) and its own
// macros (ago) resolve to those functions, and the query's text, which names its columns, stays as it is.
import { duckName, duckString } from "../../../../sql/duckdb-text.js";
import type { Session } from "../../session.js";

const MACROS: Readonly<Record<string, string>> = {
  now: "() AS get_current_timestamp()",
  transaction_timestamp: "() AS get_current_timestamp()",
  current_localtimestamp: "() AS CAST(get_current_timestamp() AS TIMESTAMP)",
  current_date: "() AS CAST(current_localtimestamp() AS DATE)",
  today: "() AS CAST(current_localtimestamp() AS DATE)",
  current_localtime: "() AS CAST(current_localtimestamp() AS TIME)",
  get_current_time: "() AS CAST(current_localtime() AS TIMETZ)",
  age: "(since) AS system.main.age(today(), since), (later, earlier) AS system.main.age(later, earlier)",
};

export function isClockFunction(name: string): boolean {
  return name === "get_current_timestamp" || Object.hasOwn(MACROS, name);
}

/** Makes every clock function of the session give `:run_time`, if the session has that parameter. */
export async function useRunClock(session: Session): Promise<void> {
  const time = session.options.parameters.run_time;
  if (typeof time !== "object" || time === null || !("timestamp" in time)) return;
  const macros = {
    get_current_timestamp: `() AS CAST(${duckString(time.timestamp)} AS TIMESTAMPTZ)`,
    ...MACROS,
  };
  await session.run(
    Object.entries(macros)
      .map(([name, body]) => `CREATE MACRO ${duckName(name)}${body}`)
      .join("; "),
  );
}
