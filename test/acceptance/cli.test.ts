import { execFileSync, spawnSync } from "node:child_process";
import { describe, expect, inject, test } from "vitest";
import { runCli } from "../support/cli.js";
import { cliProject, columns, job, table } from "../support/project.js";

const orders = (keys = {}) =>
  table("shop.orders", { columns: columns({ id: "long", note: "string" }), ...keys });
const load = job("load", {
  target: "shop.orders",
  mode: "merge",
  merge: { keys: ["id"] },
  source: { path: "orders.csv" },
});
const shop = () =>
  cliProject().declare(orders(), load).write({ "orders.csv": "id,note\n1,a\n9007199254740993,\n" });
const ESCAPE = "\x1b";

test("the demo runs, and ends on an empty plan", () => {
  const output = execFileSync(process.execPath, ["scripts/demo.mjs", inject("cliPath")], {
    env: { ...process.env, NO_COLOR: "1" },
  }).toString();
  expect(output).toContain("Rows: 3 to insert, 2 to update, 0 to delete.");
  expect(output.trimEnd()).toMatch(/No changes\. The tables match the manifests\.$/);
});

test("--help lists the commands, and --version gives the version", async () => {
  const [help, version] = await Promise.all([runCli(["--help"]), runCli(["--version"])]);
  for (const command of ["validate", "plan", "apply", "read", "history", "detail"])
    expect(help.stdout).toContain(`  ${command} `);
  expect(version).toMatchObject({ status: 0, stdout: expect.stringMatching(/^\d+\.\d+\.\d+\n$/) });
});

describe("plan", () => {
  test("shows a diff, writes nothing, and has the same id each time", async () => {
    const project = shop();
    const { status, stdout } = await project.run("plan", "--detailed-exitcode");
    expect(status).toBe(2);
    expect(stdout).toMatch(/shop\.orders\n {2}\+ create\n {6}\+ column +id +long\n/);
    expect(stdout).toMatch(/~ merge load \(first run\)\n.*orders\.csv.*\n {6}\+ insert +2 rows\n/);
    expect(stdout).toContain(
      `Plan: 1 table to create, 1 job to run. (id ${(await project.copy().plan()).id})`,
    );
    expect(project.exists("lake")).toBe(false);
  });

  test("is coloured only on request when piped, and a manifest's text cannot steer the terminal", async () => {
    const { folder: cwd } = cliProject().declare(orders({ description: `a${ESCAPE}[2Jb\nc` }));
    const [piped, forced, refused] = await Promise.all(
      [
        { NO_COLOR: undefined },
        { NO_COLOR: undefined, FORCE_COLOR: "1" },
        { NO_COLOR: "1", FORCE_COLOR: "1" },
      ].map((env) => runCli(["plan"], { cwd, env })),
    );
    expect(piped.stdout).not.toContain(ESCAPE);
    expect(piped.stdout).toMatch(/^ +\+ +a\\u001b\[2Jb\n +\+ +c$/m);
    expect(forced.stdout).toContain(`${ESCAPE}[32m+`);
    expect(refused.stdout).toBe(piped.stdout);
  });

  test("prints whole when blocked, and says how to go on", async () => {
    const { status, stdout } = await cliProject()
      .declare(orders({ retention: { timeTravel: "1 hour" } }))
      .run("plan");
    expect(status).toBe(1);
    expect(stdout).toMatch(
      /\+ create.*BLOCKED[\s\S]*! shortens-retention: [\s\S]*--allow shortens-retention:shop\.orders/,
    );
  });

  test("reports every mistake with its place, as text or as JSON", async () => {
    const project = cliProject().declare(orders({ partitionedBy: ["id"] }), {
      ...load,
      target: "shop.order",
    });
    const [text, json] = await Promise.all([project.run("validate"), project.plan()]);
    expect(text.status).toBe(1);
    expect(text.stderr).toMatch(
      /project\.yaml:\d+:1 error\[[a-z-]+\]\n.*partitionedBy.*\n {2}Did you mean partitionBy\?/,
    );
    expect(text.stderr).toContain("Did you mean shop.orders?");
    expect(json).toMatchObject({
      ok: false,
      steps: [],
      diagnostics: [{ file: "project.yaml" }, { file: "project.yaml" }],
    });
  });
});

describe("apply", () => {
  test("never waits without a terminal", async () => {
    const project = shop();
    expect(await project.run("apply")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("--auto-approve"),
    });
    expect(project.exists("lake")).toBe(false);
  });

  const hasScript = spawnSync("script", ["--version"]).status === 0;
  test.runIf(hasScript).each([
    ["no", 1],
    ["yes", 0],
  ])("asks on a terminal: %s", (answer, status) => {
    const project = shop();
    const env = { ...process.env, NODE: process.execPath, CLI: inject("cliPath") };
    const result = spawnSync("script", ["-qec", '"$NODE" "$CLI" apply', "/dev/null"], {
      cwd: project.folder,
      env,
      input: `${answer}\n`,
    });
    expect(String(result.stdout)).toContain("Apply this plan?");
    expect([result.status, project.exists("lake")]).toEqual([status, status === 0]);
  });

  test("reports what it wrote, and every commit names the plan and the apply", async () => {
    const project = shop();
    const planned = await project.plan();
    const report = await project.apply();
    expect(report).toMatchObject({ formatVersion: 1, id: planned.id, ok: true });
    expect(report.steps[1]).toMatchObject({
      status: "applied",
      version: 1,
      rows: { inserted: 2 },
      filesAdded: 1,
    });
    const history = JSON.parse((await project.run("history", "shop.orders", "--format", "json")).stdout);
    expect(history).toMatchObject([
      { version: 1, operation: "MERGE", job: "load", planId: planned.id, applyId: report.applyId },
      { version: 0, operation: "CREATE TABLE", planId: planned.id, applyId: report.applyId },
    ]);
    const detail = JSON.parse((await project.run("detail", "lake/shop/orders", "--format", "json")).stdout);
    expect(detail).toMatchObject({
      version: 1,
      numFiles: 1,
      numRows: 2,
      sizeInBytes: report.steps[1].bytesWritten,
    });
    await project.expectSettled();
  });
});

test("read, changes and query", async () => {
  const project = shop().declare(orders({ properties: { "delta.enableChangeDataFeed": true } }), load);
  await project.inProcess.settle();
  await project.write({ "orders.csv": "id,note\n1,=b\n" }).inProcess.settle();
  const output = async (...args) => {
    const { stdout, stderr } = await project.run(...args);
    return stdout + stderr;
  };
  const read = (...args) => output("read", "shop.orders", ...args);
  const [, first] = JSON.parse(await output("history", "shop.orders", "--format", "json"));
  const one = ["--where", "id = 1"];
  expect(
    await Promise.all([
      read("--where", "id > 1", "--format", "jsonl"),
      read(...one, "--version", "1", "--format", "csv"),
      read(...one, "--timestamp", first.timestamp, "--columns", "NOTE", "--format", "json"),
      read(...one, "--format", "csv", "--escape-formulas"),
      read("--limit", "1", "--columns", "note"),
      output(
        "changes",
        "shop.orders",
        "--from-version",
        "2",
        "--columns",
        "note,_change_type",
        "--where",
        "note = 'a'",
        "--format",
        "csv",
      ),
      output("query", "SELECT count(*) AS n FROM shop.orders", "--format", "jsonl"),
    ]),
  ).toEqual([
    '{"id":9007199254740993,"note":null}\n',
    "id,note\n1,a\n",
    '[\n{"note":"a"}\n]\n',
    "id,note\n1,'=b\n",
    expect.stringContaining("(1 of 2 rows;"),
    "note,_change_type\na,update_preimage\n",
    '{"n":2}\n',
  ]);
});

test("a reader that closes the pipe early causes no error", async () => {
  const rows = job("fill", {
    target: "t",
    mode: "overwrite",
    source: { sql: "SELECT range AS id FROM range(200000)" },
  });
  const project = cliProject().declare(table("t"), rows);
  await project.inProcess.settle();
  const env = { ...process.env, NODE: process.execPath, CLI: inject("cliPath") };
  const piped = spawnSync(
    "bash",
    ["-o", "pipefail", "-c", '"$NODE" "$CLI" read t --format jsonl | head -1'],
    { cwd: project.folder, env },
  );
  expect([piped.status, String(piped.stdout), String(piped.stderr)]).toEqual([0, '{"id":0}\n', ""]);
});

test("a user's mistake gets a message and no stack trace", async () => {
  const project = shop();
  await project.inProcess.settle();
  const mistakes = [
    [["plan", "nowhere"], "nowhere"],
    [["plan", "--target", "shop.order"], "Did you mean shop.orders?"],
    [["plan", "--allow", "everything"], "rewrites-data"],
    [["plan", "--var", "lake"], "name=value"],
    [["plna"], "plan"],
    [["read", "shop.order"], "Did you mean shop.orders?"],
    [["read", "./lake"], "no Delta table"],
    [["read", "shop.orders", "--version", "9"], "0 to 1"],
    [["read", "shop.orders", "--version", "1", "--timestamp", "2026-01-01"], "cannot be used with"],
    [["read", "shop.orders", "--where", "nte = 1"], "note"],
    [["read", "shop.orders", "--columns", "nte"], "note"],
    [["query", "DROP TABLE shop.orders"], "SELECT"],
  ];
  for (const [args, advice] of mistakes) {
    const { status, stderr } = await project.run(...args);
    expect({ args, status, stderr }).toEqual({ args, status: 1, stderr: expect.stringContaining(advice) });
    expect(stderr).not.toMatch(/^\s+at /m);
  }
});
