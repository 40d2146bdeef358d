import { readdirSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { arrange } from "../apply/scenarios.js";
import { cleanRun, stateReader } from "../apply/table-states.js";
import { runCli, startCli } from "../support/cli.js";
import { temporaryFolder } from "../support/folders.js";
import { columns, errorsOf, job, localProject, table } from "../support/project.js";
import { seededSlice, sweepSize } from "../support/sweep.js";

const APPLY = ["apply", "--auto-approve", "--format", "json"];
const NODE_OPTIONS = `--import=${new URL("signal-at.mjs", import.meta.url)}`;

/** Signals an apply of the scenario at seeded moments, and checks that the table is whole and gets finished. */
async function signalAtMoments(name: string, signal: string, count: number, check) {
  const stateOf = await stateReader();
  const copy = await arrange(name);
  const { states } = await cleanRun(copy(), stateOf);
  const counted = await runCli(APPLY, { cwd: copy().folder, env: { NODE_OPTIONS } });
  const all = Array.from(
    { length: Number(/(\d+) changes/.exec(counted.stderr)[1]) },
    (_, index) => index + 1,
  );
  const moments = seededSlice(all, count, name + signal);
  expect(moments).not.toEqual([]);

  for (const moment of moments) {
    const project = copy();
    const TMPDIR = temporaryFolder();
    const SIGNAL_AT = `${signal} ${moment}`;
    const result = await runCli(APPLY, { cwd: project.folder, env: { NODE_OPTIONS, SIGNAL_AT, TMPDIR } });
    const state = await stateOf(project.location("t"));
    expect(states, SIGNAL_AT).toContain(state);
    check({ ...result, isNew: state === states.at(-1), isOld: state === states[0], TMPDIR, SIGNAL_AT });
    await project.settle();
    expect(await stateOf(project.location("t")), SIGNAL_AT).toBe(states.at(-1));
  }
  return moments.length;
}

const KILLED = [
  "create and first load",
  "merge with deletion vectors and a change feed",
  "vacuum",
  "append with a checkpoint",
  "scd2 from changes",
  "append with bad rows",
  "drop a feature",
  "rewrite",
  "optimize",
];

test.each(KILLED)("kill -9: %s", async (name) => {
  const count = sweepSize({ slice: 2, full: 1000 });
  const kills = await signalAtMoments(name, "SIGKILL", count, ({ status }) => expect(status).toBeNull());
  if (kills < count) console.info(`${name}: ${kills} kills`);
});

test.each([
  ["SIGINT", "create and first load"],
  ["SIGTERM", "merge with deletion vectors and a change feed"],
])("%s stops cleanly, and the report is true: %s", async (signal, name) => {
  await signalAtMoments(name, signal, sweepSize({ slice: 2, full: 1000 }), (run) => {
    const report = JSON.parse(run.stdout);
    const applied = report.steps.filter(({ status }) => status === "applied");
    expect(
      {
        status: run.status,
        errors: errorsOf(report).map(({ code }) => code),
        changed: applied.length > 0,
        scratch: readdirSync(run.TMPDIR),
      },
      run.SIGNAL_AT,
    ).toEqual({
      status: run.isNew ? 0 : 1,
      errors: run.isNew ? [] : ["interrupted"],
      changed: !run.isOld,
      scratch: [],
    });
  });
});

/** An apply that is busy in the engine, with a query that would take days. */
async function busyApply(TMPDIR: string) {
  const sql = "SELECT max(hash(range) // 2)::BIGINT AS id FROM range(1000000000000000)";
  const project = localProject().declare(
    table("t", { columns: columns({ id: "long" }) }),
    job("load", { target: "t", mode: "append", source: { sql } }),
  );
  const { child, finished } = startCli([...APPLY, "--no-preview"], { cwd: project.folder, env: { TMPDIR } });
  onTestFinished(() => void child.kill("SIGKILL"));
  const hasScratch = () => expect(readdirSync(TMPDIR).join()).toContain(`-${child.pid}-`);
  await vi.waitFor(hasScratch, { timeout: 120_000, interval: 200 });
  return { project, child, finished, hasScratch };
}

test("a run removes the scratch of a killed one, but not of a living one, which a signal stops in mid-query", async () => {
  const TMPDIR = temporaryFolder();
  const killed = await busyApply(TMPDIR);
  const living = await busyApply(TMPDIR);
  killed.hasScratch();
  killed.child.kill("SIGKILL");
  await killed.finished;
  living.child.kill("SIGINT");
  expect(JSON.parse((await living.finished).stdout)).toMatchObject({
    steps: [{ status: "applied" }, { status: "skipped" }],
    diagnostics: [{ code: "interrupted" }],
  });
  expect(await living.project.rows("t")).toEqual([]);

  killed.hasScratch();
  expect((await runCli(["read", "t"], { cwd: living.project.folder, env: { TMPDIR } })).status).toBe(0);
  expect(readdirSync(TMPDIR)).toEqual([]);
});
