import { expect, test } from "vitest";
import { commitAll, git } from "../support/git.js";
import { cliProject, columns, job, table } from "../support/project.js";

// No server is named, and none may be needed.
const settings = (keys = {}) => ({
  apiVersion: "deltaform/v1",
  kind: "Project",
  warehouse: "s3://nowhere/lake",
  ...keys,
});
const people = (keys = {}) => table("people", { columns: columns({ id: "long", fax: "string" }), ...keys });
const load = (keys = {}) =>
  job("load", { target: "people", source: { path: "in" }, mode: "merge", merge: { keys: ["id"] }, ...keys });
const CLOSED = {
  AWS_ENDPOINT_URL: "http://127.0.0.1:1",
  AWS_ACCESS_KEY_ID: "none",
  AWS_SECRET_ACCESS_KEY: "none",
  AWS_EC2_METADATA_DISABLED: "true",
};

function branched(before: object[], after: object[]) {
  const project = cliProject().declare(...before);
  commitAll(project.folder);
  git(project.folder, "switch", "--quiet", "--create", "change");
  project.declare(...after);
  project.lake = { root: "", env: CLOSED };
  return project;
}

async function diff(project, ...flags: string[]) {
  const { status, stdout } = await project.run("diff", "main", "--format", "json", ...flags);
  return { status, ...JSON.parse(stdout) };
}

const hazardsOf = ({ edits }) =>
  edits.flatMap(({ hazards }) => hazards.map(({ code, allowed }) => (allowed ? code : `${code}!`)));

test.each([
  [
    "a dropped column",
    {},
    { columns: columns({ id: "long" }), dropColumns: ["fax"] },
    ["drops-column", "upgrades-protocol!", "breaks-streaming"],
  ],
  [
    "a new partitioning",
    {},
    { partitionBy: ["fax"], allow: ["rewrites-data"] },
    ["rewrites-data", "breaks-streaming"],
  ],
  [
    "shorter retention",
    {},
    { retention: { timeTravel: "1 day", vacuum: true } },
    ["shortens-retention!", "deletes-files"],
  ],
  ["a new column", {}, { columns: columns({ id: "long", fax: "string", age: "int" }) }, []],
  [
    "a drop from unknown columns",
    { columns: undefined },
    { columns: undefined, dropColumns: ["fax"] },
    ["drops-column"],
  ],
  [
    "a new feature, with unknown columns",
    { columns: undefined },
    { columns: undefined, features: ["deletionVectors"] },
    ["upgrades-protocol!"],
  ],
  [
    "shorter retention by a property, with unknown columns",
    { columns: undefined },
    { columns: undefined, properties: { "delta.deletedFileRetentionDuration": "interval 1 hour" } },
    ["shortens-retention!"],
  ],
  [
    "shorter time travel, with unknown columns",
    { columns: undefined, retention: { timeTravel: "30 days" } },
    { columns: undefined, retention: { timeTravel: "20 days" } },
    ["shortens-retention!"],
  ],
  [
    "a feed turned off, with unknown columns",
    { columns: undefined, partitionBy: ["fax"], properties: { "delta.enableChangeDataFeed": true } },
    { columns: undefined, partitionBy: ["fax"], properties: { "delta.enableChangeDataFeed": false } },
    ["breaks-streaming"],
  ],
  [
    "shorter row retention",
    { columns: columns({ day: "date" }), retention: { rows: { column: "day", keep: "9 days" } } },
    { columns: columns({ day: "date" }), retention: { rows: { column: "day", keep: "8 days" } } },
    ["deletes-rows"],
  ],
])("%s", async (_, before, after, hazards) => {
  const found = await diff(branched([settings(), people(before)], [settings(), people(after)]));
  expect([found.status, found.edits.length, hazardsOf(found)]).toEqual([0, 1, hazards]);
});

test("jobs are compared key by key, and inline rows are not shown", async () => {
  const rows = job("rows", {
    target: "people",
    source: { rows: [{ id: 1, fax: "private" }] },
    mode: "append",
  });
  const project = branched(
    [settings(), people(), load(), load({ name: "old" })],
    [
      settings(),
      people(),
      load({ mode: "sync", merge: undefined, sync: { keys: ["id"] }, guards: { maxDeleted: "5%" } }),
      rows,
    ],
  );
  const found = await diff(project, "--detailed-exitcode");
  expect(found).toMatchObject({
    status: 2,
    edits: [
      {
        job: "load",
        settings: [
          { key: "mode", from: "merge", to: "sync" },
          { key: "guards.maxDeleted", from: null, to: "5%" },
        ],
        hazards: [{ code: "deletes-rows" }],
      },
      { job: "rows", action: "add" },
      { job: "old", action: "remove", hazards: [] },
    ],
  });
  for (const format of ["text", "markdown"]) {
    const { stdout } = await project.run("diff", "main", "--format", format);
    expect(stdout).toMatch(/mode: merge -> sync/);
    expect(stdout).toMatch(/deletes-rows/);
    expect(stdout).not.toContain("private");
  }
});

test("a key that is turned off is shown, where that is not its default", async () => {
  const source = { path: "in", format: "csv" };
  const project = branched(
    [people(), load({ source })],
    [people({ write: { autoCompact: false } }), load({ source: { ...source, options: { header: false } } })],
  );
  expect((await diff(project)).edits).toMatchObject([
    { settings: [{ key: "write.autoCompact", from: null, to: "false" }] },
    { settings: [{ key: "source.options.header", from: null, to: "false" }], notes: ["The job runs again."] },
  ]);
});

test("an append that replaces changed files may delete rows", async () => {
  const append = { mode: "append", merge: undefined, source: { path: "in", metadata: { file: "fax" } } };
  const project = branched(
    [people(), load(append)],
    [people(), load({ ...append, changedFiles: "replace" })],
  );
  expect(hazardsOf(await diff(project))).toEqual(["deletes-rows"]);
});

test("the value of a DELTAFORM_VAR_ variable is not shown", async () => {
  const shared = [settings({ variables: { salt: "none" } }), people()];
  const salted = load({ source: { path: "in", derive: { fax: "concat(fax, :salt)" } } });
  const project = branched([...shared, load()], [...shared, salted]);
  project.lake.env = { ...CLOSED, DELTAFORM_VAR_salt: "private" };
  const { stdout } = await project.run("diff", "main", "--format", "markdown");
  expect(stdout).toContain("variables.salt: (set by DELTAFORM_VAR_salt)");
  expect(stdout).not.toContain("private");
});

test("a variable's change shows in the environment that it reaches", async () => {
  const environments = (lake: string) =>
    settings({
      warehouse: "${var.lake}",
      variables: { lake: "s3://dev/lake" },
      environments: { dev: {}, prod: { variables: { lake } } },
    });
  const project = branched(
    [environments("s3://old/lake"), people()],
    [environments("s3://new/lake"), people()],
  );
  expect((await diff(project, "--env", "dev")).edits).toEqual([]);
  expect((await diff(project, "--env", "prod")).edits).toMatchObject([
    {
      settings: [{ key: "location", to: "s3://new/lake/people" }],
      notes: [expect.stringContaining("moves")],
    },
  ]);
});

test("what the other branch has gained since is not shown as undone", async () => {
  const project = branched([people()], [people()]);
  git(project.folder, "switch", "--quiet", "main");
  commitAll(
    project.write({
      "new.yaml": "apiVersion: deltaform/v1\nkind: Table\nname: other\ncolumns: [{name: id, type: long}]\n",
    }).folder,
  );
  git(project.folder, "switch", "--quiet", "change");
  expect(await diff(project, "--detailed-exitcode")).toMatchObject({ status: 0, edits: [] });
});

test("a new project is all new, and a bad ref or base is refused", async () => {
  const project = cliProject();
  expect((await diff(project.declare(people()))).diagnostics[0].code).toBe("no-git");
  commitAll(project.remove("project.yaml").folder);
  expect((await diff(project.declare(people()))).edits).toMatchObject([{ action: "add" }]);
  expect((await project.run("diff", "--", "--output=x")).stderr).toContain("unknown-ref");
  commitAll(project.declare(people({ nonsense: 1 })).folder);
  expect(await diff(project.declare(people()))).toMatchObject({
    status: 1,
    diagnostics: [{ code: "invalid-base" }],
  });
});
