import fc from "fast-check";
import { expect, test } from "vitest";
import { DeltaformError } from "../../src/core/errors.js";
import { duckName } from "../../src/sql/duckdb-text.js";
import { sweepSize } from "../support/sweep.js";
import { COLUMNS, CORPUS } from "./support/corpus.js";
import { column, duckdb, scopeOf, translate } from "./support/evaluate.js";

const columns = Object.entries(COLUMNS);
const scope = scopeOf(columns.map(([name, [type]]) => `${name}: ${type}`).join());
// A mutant of these could rightly build gigabytes of text.
const texts = Object.values(CORPUS)
  .flat()
  .filter((text) => !/repeat|space|pad/.test(text));
const source = fc.constantFrom(...texts);
const insertion = fc.oneof(
  fc.constantFrom(...Object.keys(COLUMNS), "NULL", "-1", "0", "''"),
  fc.constantFrom(..."(),'`\\.:[]- \0"),
  source,
);

const mutant = fc.tuple(source, fc.nat(), insertion).map(([text, position, inserted]) => {
  const tokens = text.match(/'[^']*'|\w+|\S/g);
  return tokens.with(position % tokens.length, inserted).join(" ");
});

test("a mutated expression gives an answer or one of our errors", async () => {
  const cells = columns.map(
    ([name, [type, value]]) => `${translate(`CAST(${value} AS ${type})`)} AS ${duckName(name)}`,
  );
  await duckdb.run(`CREATE TABLE one AS SELECT ${cells}`);
  const crashes = [];
  let answers = 0;
  for (const text of fc.sample(mutant, { seed: 3, numRuns: sweepSize({ slice: 3000, full: 100_000 }) })) {
    try {
      await column(`SELECT ${translate(text, scope)} IS NULL FROM one`);
      answers++;
    } catch (error) {
      if (!(error instanceof DeltaformError)) crashes.push(`${text}: ${error}`);
    }
  }
  expect(crashes, crashes.join("\n")).toEqual([]);
  expect(answers).toBeGreaterThan(100);
});
