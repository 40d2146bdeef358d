import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder, writeFiles } from "../support/folders.js";
import { commitAll } from "../support/git.js";
import { cliProject, columns, job, table } from "../support/project.js";

const notes = (keys = {}) => table("notes", { columns: columns({ text: "string" }), ...keys });
const load = (source: object, keys = {}) => job("load", { target: "notes", source, mode: "append", ...keys });
const outsideFolder = () => writeFiles(temporaryFolder(), { "notes.csv": "text\nprivate\n" });
const link = (project, path: string, target: string) => {
  mkdirSync(join(project.folder, path, ".."), { recursive: true });
  symlinkSync(target, join(project.folder, path));
  return project;
};

test.each([
  ["an absolute source", (project, outside) => project.declare(notes(), load({ path: outside }))],
  [
    "a source above the folder",
    (project, outside) =>
      project.declare(notes(), load({ path: `..${outside.slice(outside.lastIndexOf("/"))}` })),
  ],
  [
    "a linked folder",
    (project, outside) => link(project, "in", outside).declare(notes(), load({ path: "in" })),
  ],
  [
    "a linked file among others",
    (project, outside) =>
      link(project, "in/a.csv", `${outside}/notes.csv`).declare(notes(), load({ path: "in/*.csv" })),
  ],
  [
    "a query's input",
    (project, outside) =>
      project.declare(
        notes(),
        load({ sql: "FROM a", inputs: { a: { path: outside } } }, { mode: "overwrite" }),
      ),
  ],
  ["a table's location", (project, outside) => project.declare(notes({ location: `${outside}/table` }))],
  [
    "a linked warehouse that is not there yet",
    (project, outside) => link(project, "lake", `${outside}/new`).declare(notes()),
  ],
  ["a clone's source", (project, outside) => project.declare(table("notes", { from: { clone: outside } }))],
  ["a bucket", (project) => project.declare(notes({ location: "s3://elsewhere/notes" }))],
  [
    "Git's own folder",
    (project) =>
      project.write({ ".git/a.csv": "text\nprivate\n" }).declare(notes(), load({ path: ".git/a.csv" })),
  ],
])("%s is refused", async (_, arrange) => {
  const outside = outsideFolder();
  const project = arrange(cliProject(), outside);
  const { status, stdout, stderr } = await project.run(
    "apply",
    "--auto-approve",
    "--sample",
    "5",
    "--confine",
  );
  expect([status, stderr]).toEqual([1, expect.stringContaining("not-confined")]);
  expect(stdout + stderr).not.toContain("private");
  expect(readdirSync(outside)).toEqual(["notes.csv"]);
});

test("a prefix lets its folder through, and no folder whose name only starts the same", async () => {
  const outside = writeFiles(temporaryFolder(), {
    "in/notes.csv": "text\na\n",
    "inner/notes.csv": "text\nb\n",
  });
  const project = cliProject().declare(notes(), load({ path: `${outside}/inner` }));
  expect((await project.run("plan", `--confine=${outside}/in`)).status).toBe(1);
  await project.run("plan", "--out", "plan.json");
  expect((await project.run("apply", "plan.json", "--confine")).stderr).toContain("not-confined");
  expect(
    (await project.run("apply", "plan.json", `--confine=${outside}/in`, `--confine=${outside}/inner`)).status,
  ).toBe(0);
  expect(await project.rows("notes")).toEqual([{ text: "b" }]);
});

test("a log in the project cannot name a file outside it", async () => {
  const other = cliProject().declare(notes(), load({ rows: [{ text: "private" }] }));
  await other.inProcess.settle();
  const project = cliProject().declare(
    table("notes", { from: { clone: other.location("notes"), shallow: true } }),
  );
  await project.inProcess.settle();
  project.declare(notes(), table("copy"), load({ table: "notes" }, { target: "copy" }));
  for (const command of [
    ["read", "notes"],
    ["query", "FROM notes"],
    ["plan", "--sample=5"],
  ]) {
    expect((await project.run(...command)).stdout).toContain("private");
    const { status, stdout, stderr } = await project.run(...command, "--confine");
    expect([status, stdout.includes("private"), stderr]).toEqual([
      1,
      false,
      expect.stringContaining("not-confined"),
    ]);
  }
});

test("a linked manifest is not read, so no error can quote it", async () => {
  const outside = temporaryFolder();
  writeFileSync(join(outside, "other.yaml"), "apiVersion: deltaform/v1\nkind: private\n");
  const project = link(cliProject().declare(notes()), "more.yaml", join(outside, "other.yaml"));
  commitAll(project.folder);
  expect(readFileSync(join(project.folder, "more.yaml"), "utf8")).toContain("private");
  for (const command of [["validate"], ["diff", "main"], ["drift"]]) {
    const { stderr } = await project.run(...command, "--confine");
    expect([stderr.includes("not-confined"), stderr.includes("private")]).toEqual([true, false]);
  }
});

test("Spark is not used, since nothing holds it to the prefixes", async () => {
  const project = cliProject().declare(notes(), load({ rows: [{ text: "a" }] }, { engine: "spark" }));
  expect((await project.run("plan", "--confine")).stderr).toContain("not-confined");
});
