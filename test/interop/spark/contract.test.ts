import { beforeAll, expect, test, vi } from "vitest";
import { readHistory } from "../../../src/delta/history.js";
import { errorsOf, localProject, sorted } from "../../support/project.js";
import { sparkRemote } from "../support/spark-connect.js";
import { CASES, documentsOf } from "./cases.js";

const SETTINGS = {
  apiVersion: "deltaform/v1",
  kind: "Project",
  variables: { two: 2, text: "it's \\ $${env:HOME} :two" },
};
const asOf = Date.parse("2026-06-01T12:00:00Z");

beforeAll(async () => void vi.stubEnv("SPARK_REMOTE", await sparkRemote()));

test.each(CASES)("$name", async (each) => {
  const { before, after } = documentsOf(each);
  const seeded = localProject().declare(SETTINGS, ...before);
  await seeded.settle();
  seeded.declare(SETTINGS, ...after);

  const outcomes = [];
  for (const engine of ["embedded", "spark"]) {
    const project = seeded.copy();
    const prepared = await project.prepare({ engine, asOf });
    const report = await project.finish(prepared);
    const [planned, applied] = [prepared.plan, report].map(({ steps }) =>
      Object.values(steps.at(-1)?.rows ?? {}),
    );
    if (typeof each.expected === "string") {
      expect(
        errorsOf(prepared.plan).map(({ code }) => code),
        `${engine}: ${errorsOf(report)[0]?.message}`,
      ).toEqual([each.expected]);
      expect(await project.version("t")).toBe(await seeded.version("t"));
      continue;
    }
    expect({ engine, errors: errorsOf(report), planned, applied }).toEqual({
      engine,
      errors: [],
      planned: each.expected,
      applied: each.expected,
    });
    for (const next of ["embedded", "spark"]) await project.expectSettled({ engine: next, asOf });
    const rows = (await project.rows("t")).map((row) =>
      Object.entries(row).filter(([name]) => !each.ignored?.includes(name)),
    );
    outcomes.push(sorted(rows));
    // Otherwise this could pass with Spark never having written a file.
    const files = await (await project.snapshot("t")).files();
    const isSparks =
      files.some(({ path }) => path.startsWith("rewrite-")) || (await wasWrittenBySpark(project));
    expect(isSparks).toBe(engine === "spark" && (each.expected.length === 0 || each.expected.some(Boolean)));
  }
  expect(outcomes[1]).toEqual(outcomes[0]);
});

async function wasWrittenBySpark(project) {
  for await (const { commitInfo } of readHistory(project.store, await project.snapshot("t"), { limit: 1 }))
    return commitInfo.engineInfo.includes("Apache-Spark");
}
