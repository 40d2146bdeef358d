import { expect, test } from "vitest";
import { DeltaTable } from "../../src/index.js";
import { cliProject, columns, job, table } from "../support/project.js";

const people = (keys = {}) =>
  table("people", { columns: columns({ id: "long" }), properties: { owner: "sales" }, ...keys });
const sync = job("sync", {
  target: "people",
  source: { rows: [{ id: 1 }] },
  mode: "sync",
  sync: { keys: ["id"] },
});

async function applied(...documents: object[]) {
  const project = cliProject().declare(...documents);
  await project.inProcess.settle();
  const drift = async (...flags: string[]) => {
    const { status, stdout } = await project.run("drift", "--format", "json", ...flags);
    return { status, ...JSON.parse(stdout) };
  };
  /** A commit as another engine would write it. */
  const alter = async (operation: string, edit) => {
    const { version, metadata } = await project.snapshot("people");
    const lines = [
      { commitInfo: { operation, engineInfo: "other/1.0" } },
      { metaData: { ...metadata, ...edit(metadata) } },
    ];
    const name = `${String(version + 1).padStart(20, "0")}.json`;
    project.write({
      [`lake/people/_delta_log/${name}`]: lines.map((line) => JSON.stringify(line)).join("\n"),
    });
  };
  const setProperty = (name: string, value: string) =>
    alter("SET TBLPROPERTIES", ({ configuration }) => ({
      configuration: { ...configuration, [name]: value },
    }));
  const append = () => DeltaTable.write(project.location("people"), [{ id: 9n }]);
  return { project, drift, alter, setProperty, append };
}

test("each difference is put down to the commit that last brought it", async () => {
  const { project, drift, alter, setProperty } = await applied(people());
  expect(await drift()).toMatchObject({ status: 0, drift: [] });
  await setProperty("owner", "ops");
  await setProperty("owner", "sales");
  await setProperty("owner", "ops");
  await alter("ADD COLUMNS", ({ schemaString }) => ({
    schemaString: schemaString.replace(
      /]}$/,
      ',{"name":"age","type":"long","nullable":true,"metadata":{}}]}',
    ),
  }));
  await setProperty("undeclared", "no drift");

  expect(await drift()).toMatchObject({
    status: 2,
    drift: [
      {
        change: { kind: "property", name: "owner", from: "ops", to: "sales" },
        commit: {
          version: 3,
          operation: "SET TBLPROPERTIES",
          engine: "other/1.0",
          timestamp: expect.stringMatching(/^20.*Z$/),
        },
      },
      { code: "undeclared-column", commit: { version: 4, operation: "ADD COLUMNS" } },
    ],
  });
  expect((await project.run("drift")).stdout).toMatch(
    /version 3, 20\S+: SET TBLPROPERTIES by other\/1.0\n.*owner/,
  );
  expect((await project.run("drift", "--format", "markdown")).stdout).toMatch(
    /\| `people` \| definition \| 4 \|.*`ADD COLUMNS`/,
  );
});

test("a manifest that was not applied blames nobody", async () => {
  const { project, drift, setProperty } = await applied(people());
  await setProperty("undeclared", "no drift");
  project.declare(people({ description: "New" }), table("other", { columns: columns({ id: "long" }) }));
  expect((await drift()).drift).toMatchObject([
    { table: "other", kind: "missing", commit: null },
    { table: "people", change: { kind: "description" }, commit: null },
  ]);
  expect((await drift("--target", "other")).drift).toHaveLength(1);
});

test("an adopted table's maker is not blamed for a manifest that has moved since an apply", async () => {
  const project = cliProject().declare(people());
  await DeltaTable.write(project.location("people"), [{ id: 1n }]);
  await project.settle();
  project.declare(people({ description: "New" }));
  const { stdout } = await project.run("drift", "--format", "json");
  expect(JSON.parse(stdout).drift).toMatchObject([{ change: { kind: "description" }, commit: null }]);
});

test("others' data commits to a job's target are drift until the job has run again", async () => {
  const { project, drift, append } = await applied(people(), sync);
  await append();
  await append();
  await (await DeltaTable.forPath(project.location("people"))).optimize().executeCompaction();
  const appends = [2, 3].map((version) => ({ kind: "data", filesAdded: 1, commit: { version } }));
  expect(await drift()).toMatchObject({ status: 2, drift: appends });

  await project.settle();
  expect(await drift()).toMatchObject({ status: 0, drift: [] });
  expect(await drift("--since", "1 day")).toMatchObject({ status: 2, drift: appends });
});

test.each([
  ["otherWriters", [people({ otherWriters: true }), sync]],
  ["no job", [people()]],
])("data commits are no drift with %s", async (_, documents) => {
  const { drift, append } = await applied(...documents);
  await append();
  expect(await drift("--since", "1 day")).toMatchObject({ status: 0, drift: [] });
});

test("a table that cannot be read is an error, and never a clean bill", async () => {
  const { project } = await applied(people());
  project.write({ "lake/people/_delta_log/00000000000000000001.json": "{broken" });
  expect(await project.run("drift")).toMatchObject({
    status: 1,
    stdout: "Drift: 1 table could not be checked.\n",
  });
});
