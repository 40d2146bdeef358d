/** The value of a `:name` marker. Dates and timestamps are ISO 8601 text, in UTC. */
export type SqlParameter =
  string | number | bigint | boolean | null | { readonly date: string } | { readonly timestamp: string };

export type SqlParameters = Readonly<Record<string, SqlParameter>>;

/** `:run_date` and `:run_time` for a run at `time`, in epoch milliseconds. */
export function runParameters(time: number): SqlParameters {
  const timestamp = new Date(time).toISOString();
  return { run_date: { date: timestamp.slice(0, 10) }, run_time: { timestamp } };
}

/** The names of the parameters that every run has, which no variable may take. */
export const RUN_PARAMETERS: readonly string[] = Object.keys(runParameters(0));
