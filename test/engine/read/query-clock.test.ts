import { expect, test } from "vitest";
import { runParameters } from "../../../src/sql/parameters.js";
import { openEngine } from "../write/tables.js";

async function firstRow(sql: string) {
  const engine = await openEngine({ parameters: runParameters(Date.UTC(2020, 0, 2, 3, 4, 5)) });
  const relation = await engine.open({ input: { kind: "sql", sql, inputs: {} } });
  for await (const [line] of relation.jsonLines()) return JSON.parse(line);
}

test("every spelling of the clock in a query gives the run's time", async () => {
  const spellings = {
    "2020-01-02": ["current_date", "CURRENT_DATE()", "today()", 'system . /* ! */ "main".today()'],
    "2020-01-02 03:04:05+00": [
      "current_timestamp",
      "now()",
      "main.now()",
      "system.now()",
      "get_current_timestamp()",
      "transaction_timestamp()",
      "ago(INTERVAL 0 DAY)",
      "pg_postmaster_start_time()",
    ],
    "2020-01-02 03:04:05": ["localtimestamp", "current_localtimestamp()"],
    "03:04:05+00": ["current_time", "get_current_time()"],
    "03:04:05": ["localtime", "current_localtime()"],
    "1 year": [
      "age(DATE '2019-01-02')",
      "(TIMESTAMPTZ '2019-01-02').age()",
      "age(DATE '2001-01-01', DATE '2000-01-01')",
    ],
  };
  const cases = Object.entries(spellings).flatMap(([value, calls]) => calls.map((call) => [call, value]));
  const row = await firstRow(
    `SELECT ${cases.map(([call], index) => `CAST(${call} AS VARCHAR) AS c${index}`).join(", ")}`,
  );
  expect(cases.map(([call], index) => [call, row[`c${index}`]])).toEqual(cases);
});

test("columns, text and the names of results stay as they are written", async () => {
  const sql = "SELECT current_date, localtime, 'system.now()' AS now FROM (SELECT 7 AS localtime)";
  expect(await firstRow(sql)).toEqual({ current_date: "2020-01-02", localtime: 7, now: "system.now()" });
});
