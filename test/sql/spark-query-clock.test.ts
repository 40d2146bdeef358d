import { expect, test } from "vitest";
import { runParameters } from "../../src/sql/parameters.js";
import { withRunClock } from "../../src/sql/spark/query-clock.js";

const parameters = runParameters(Date.UTC(2020, 0, 2, 3, 4, 5));
const TIME = "TIMESTAMP '2020-01-02T03:04:05.000Z'";

test.each([
  ["now()", TIME],
  ["CURRENT_TIMESTAMP", TIME],
  ["current_timestamp ( )", TIME],
  ["current_date", `CAST(${TIME} AS DATE)`],
  ["curdate()", `CAST(${TIME} AS DATE)`],
  ["localtimestamp()", `CAST(${TIME} AS TIMESTAMP_NTZ)`],
  ["unix_timestamp()", `unix_timestamp(${TIME})`],
])("%s in a Spark query becomes the run's time", (call, value) => {
  expect(withRunClock(`SELECT ${call} AS at FROM t`, parameters, [])).toBe(`SELECT (${value}) AS at FROM t`);
});

test.each([
  "SELECT 'now()', `current_date`, now, unix_timestamp(at) FROM t -- now()",
  "SELECT t.current_date, v:current_date FROM t",
  "SELECT current_date FROM (SELECT 1 AS current_date)",
  "SELECT current_timestamp FROM t",
])("%s stays as it is", (query) => {
  expect(withRunClock(query, parameters, ["Current_Timestamp"])).toBe(query);
});
