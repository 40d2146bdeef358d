// Edits of jobs whose rows move on Spark.
import { beforeAll, expect, test, vi } from "vitest";
import { columns, job, localProject, table } from "../../support/project.js";
import { sparkRemote } from "../support/spark-connect.js";

beforeAll(async () => void vi.stubEnv("SPARK_REMOTE", await sparkRemote()));

test("a job on Spark is redefined, and then loads only new input by its new definition", async () => {
  const t = table("t", { columns: columns({ id: "long", n: "long" }) });
  const load = (n: string) =>
    job("load", { target: "t", mode: "append", engine: "spark", source: { path: "in", derive: { n } } });
  const project = localProject().declare(t, load("id * 10"));
  await project.write({ "in/a.csv": "id\n1\n" }).settle();
  expect(await project.declare(t, load("id * 20")).settle()).toMatchObject([
    { action: "redefine", edit: [{ lines: ["-id * 10", "+id * 20"] }] },
  ]);
  project.declare(t, load("id * 30")).write({ "in/b.csv": "id\n2\n" });
  expect(await project.settle()).toMatchObject([
    { action: "append", engine: "spark", edit: [{ lines: ["-id * 20", "+id * 30"] }] },
  ]);
  expect(await project.rows("t")).toEqual([
    { id: 1, n: 10 },
    { id: 2, n: 60 },
  ]);
});
