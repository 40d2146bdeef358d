import { beforeAll, expect, test, vi } from "vitest";
import { columns, job, localProject, table } from "../../support/project.js";
import { sparkRemote } from "../support/spark-connect.js";

const STRUCT = "struct<y:long,kept:map<string,long>>";

beforeAll(async () => void vi.stubEnv("SPARK_REMOTE", await sparkRemote()));

test.each([
  ["scd2", { input: "changes", track: ["tier"] }, { valid_from: "long", valid_to: "long" }],
  ["scd3", { previous: { tier: "was" } }, { was: "string" }],
])("%s on Spark keeps a nested field that the source lacks", async (mode, settings, types) => {
  const project = localProject().declare(
    table("t", { columns: columns({ id: "long", tier: "string", s: STRUCT, ...types }) }),
    job("load", {
      target: "t",
      mode,
      source: { path: "a.jsonl" },
      [mode]: { keys: ["id"], effectiveAt: "at", ...settings },
    }),
  );
  const batch = (at: number, s: object) => ({ "a.jsonl": JSON.stringify({ id: 1, tier: "a", at, s }) });
  await project.write(batch(1, { y: 1, kept: { k: 2 } })).settle();
  await project.write(batch(2, { y: 8 })).settle({ engine: "spark" });
  expect((await project.rows("t")).map(({ s }) => s)).toEqual([{ y: 8, kept: { k: 2 } }]);
});
