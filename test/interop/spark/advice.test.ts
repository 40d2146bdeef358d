// Each refusal of the Spark engine whose fix names a key or variable, with the edit that the fix asks for.
import { beforeEach, expect, test, vi } from "vitest";
import { columns, job, localProject, table } from "../../support/project.js";
import { sparkRemote } from "../support/spark-connect.js";

const t = table("t", { columns: columns({ id: "long", zone: "string" }) });
const load = (source: object, engine = "spark") =>
  job("load", { target: "t", mode: "append", engine, source });
/** The row with id 1, and enough others that the file is too large to send. */
const large = (separator = ",") =>
  `id${separator}zone\n1${separator}a\n${`0${separator}${"z".repeat(100_000)}\n`.repeat(350)}`;

beforeEach(async () => void vi.stubEnv("SPARK_REMOTE", await sparkRemote()));

test.each([
  ["no-spark-remote", "", "Set it to the address"],
  ["invalid-spark-remote", "127.0.0.1", "Write it as sc://"],
])("%s passes with another SPARK_REMOTE", async (code, remote, phrase) => {
  const project = localProject().declare(t, load({ rows: [{ id: 1, zone: "a" }] }));
  vi.stubEnv("SPARK_REMOTE", remote);
  expect((await project.expectRefused(code, "t")).fix).toContain(phrase);
  vi.stubEnv("SPARK_REMOTE", await sparkRemote());
  await project.settle();
  expect(await project.rows("t")).toEqual([{ id: 1, zone: "a" }]);
});

test.each([
  ["engine: embedded", "a.csv", ",", { options: { encoding: "latin1" } }, {}, "embedded"],
  ["Set source.format", "a.dat", ",", {}, { format: "csv" }, "spark"],
  ["trim: false", "a.csv", ", ", {}, { options: { delimiter: ",", trim: false } }, "spark"],
])("a large file loads after: %s", async (phrase, path, separator, keys, edit, engine) => {
  const source = { path, where: "id = 1", ...keys };
  const project = localProject().write({ [path]: large(separator) });
  const { fix } = await project.declare(t, load(source)).expectRefused("unsupported-on-spark", "t");
  expect(fix).toContain(phrase);
  await project.declare(t, load({ ...source, ...edit }, engine)).settle();
  expect(await project.rows("t")).toEqual([{ id: 1, zone: `${separator.slice(1)}a` }]);
});
