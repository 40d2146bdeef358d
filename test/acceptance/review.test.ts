// What a pull request's page is given: comments and annotations.
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { temporaryFolder, writeFiles } from "../support/folders.js";
import { commitAll } from "../support/git.js";
import { cliProject, columns, job, table } from "../support/project.js";

const people = (keys = {}) => table("people", { columns: columns({ id: "long", name: "string" }), ...keys });
const load = (keys = {}) =>
  job("load", {
    target: "people",
    source: { path: "in.csv" },
    mode: "merge",
    merge: { keys: ["name"] },
    ...keys,
  });
const comment = async (project, ...flags: string[]) =>
  (await project.run("plan", "--format", "markdown", ...flags)).stdout;

test("a comment shows rows only when a sample is asked for", async () => {
  const project = cliProject().declare(people(), load()).write({ "in.csv": "id,name\n1,Private\n" });
  expect(await comment(project)).toMatch(/\| `people` \| merge `load` \| 1 \| 0 \| 0 \|/);
  expect(await comment(project)).not.toContain("Private");
  expect(await comment(project, "--sample", "1")).toContain("Private");
  expect(await comment(project.declare(people(), load({ sample: 1 })))).toContain("Private");
});

test.each([
  ["a value of the wrong type", {}, "Private,a"],
  ["a repeated key", {}, "1,Private\n2,Private"],
  ["a broken constraint", { constraints: { short: "length(name) < 3" } }, "1,Private"],
  [
    "a missing value",
    {
      columns: [
        { name: "id", type: "long", nullable: false },
        { name: "name", type: "string" },
      ],
    },
    ",Private",
  ],
  ["a row that is too wide", {}, "1,a\n2,b,Private"],
])("the error for %s keeps its row out of the comment", async (_, keys, rows) => {
  const shown = await comment(
    cliProject()
      .declare(people(keys), load())
      .write({ "in.csv": `id,name\n${rows}\n` }),
  );
  expect(shown).toMatch(/blocked.*1 error/s);
  expect(shown).not.toContain("Private");
});

test("an invalid project and an apply each give a comment too", async () => {
  expect(await comment(cliProject().declare(people({ nonsense: 1 })))).toMatch(
    /^<!-- deltaform:plan -->\n.*failed.*nonsense/s,
  );
  const { stdout } = await cliProject()
    .declare(people())
    .run("apply", "--auto-approve", "--format", "markdown");
  expect(stdout).toMatch(/^<!-- deltaform:apply -->.*1 step applied.*version 0/s);
});

test("under GitHub Actions, diagnostics and blocking hazards are annotations, placed from the repository's root", async () => {
  const start = "apiVersion: deltaform/v1\nkind: Table\nname: people\ncolumns: [{ name: id, type: long }]\n";
  const repository = writeFiles(temporaryFolder(), { "a,b/people.yaml": `${start}"x\\n::warning::%": 1\n` });
  commitAll(repository);
  const annotations = async (GITHUB_ACTIONS?: string) => {
    const { stdout, stderr } = await runCli(["plan", "--format", "json"], {
      cwd: join(repository, "a,b"),
      env: { GITHUB_ACTIONS },
    });
    expect(JSON.parse(stdout).formatVersion).toBe(1);
    return stderr.split("\n").filter((line) => line.trim().startsWith("::"));
  };
  expect(await annotations()).toEqual([]);
  expect(await annotations("true")).toEqual([
    expect.stringMatching(/^::error file=a%2Cb\/people\.yaml,line=5,col=1,title=deltaform%3A [\w-]+::.*%25/),
  ]);

  writeFiles(repository, { "a,b/people.yaml": `${start}retention: { timeTravel: 1 hour }\n` });
  expect(await annotations("true")).toEqual([
    expect.stringMatching(/^::error file=.*line=3,.*shortens-retention::/),
  ]);
});
