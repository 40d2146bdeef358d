// Today's CLI on the lakes that the release wrote, for what the library cannot do. See test/release/lakes.mjs.
import { join } from "node:path";
import { expect, test } from "vitest";
import { apply, loadProject } from "../../src/index.js";
import { describeCli } from "../release/describe-cli.mjs";
import { changeFiles, listFiles, readFixture } from "../release/fixtures.mjs";
import { NEXT_TIME } from "../release/lakes.mjs";
import { expectAsReleased, lakes, openLake, readLake, readRows } from "../release/support.js";
import { runCli } from "../support/cli.js";

async function runJson(cwd, ...args) {
  const { status, stdout, stderr } = await runCli([...args, "--format", "json"], { cwd });
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** One lake for each kind of progress that a rollback must take back: files and rows, table versions, side files. */
const RELOADED = ["incremental", "behind", "dimensions"];

test.each(lakes)("rolls back the release's last apply to $name", async ({ name, next, rows }) => {
  const folder = openLake(name);
  const released = readFixture(`${name}/rollback.json`, folder);
  expectAsReleased(await runJson(folder, "rollback", "--auto-approve"), released);
  const undone = released.steps.filter(({ action }) => action === "rollback");
  expect(undone).not.toEqual([]);
  for (const { table, toVersion } of undone) {
    const location = join(folder, "tables", table);
    expect(await readRows(location)).toEqual(await readRows(location, { version: toVersion }));
  }
  if (!RELOADED.includes(name)) return;
  await apply(await loadProject(folder));
  changeFiles(folder, next);
  const project = await loadProject(folder);
  await apply(project);
  expect(await readLake(project)).toEqual(rows);
});

test("destroys the files that the release would", async () => {
  const { name, destroy } = lakes.find((lake) => lake.destroy);
  const folder = openLake(name);
  const isKept = (path) => !path.startsWith(`tables/${destroy}/`);
  const kept = listFiles(folder).filter(isKept);
  const report = await runJson(folder, "destroy", destroy, "--auto-approve");
  expectAsReleased(report, readFixture(`${name}/destroy.json`, folder));
  expect(listFiles(folder)).toEqual(kept);
});

test("--expect-plan takes the id that the release printed", async () => {
  const { name, next, rows } = lakes.find((lake) => lake.name === "maintenance");
  const folder = openLake(name, next);
  const released = readFixture(`${name}/plan.json`, folder);
  const report = await runJson(folder, "apply", "--as-of", NEXT_TIME, "--expect-plan", released.id);
  expect(report.id).toBe(released.id);
  expect(await readLake(await loadProject(folder))).toEqual(rows);
});

test("every command, argument and flag of the release is still there", async () => {
  const released = readFixture("cli.json");
  const help = async (words) => (await runCli([...words, "--help"])).stdout;
  const commands = released.map((statement) => statement.split(" ")[0]);
  const today = await describeCli(help, commands);
  expect(released).toContain('plan --format takes "markdown"');
  expect(released.filter((statement) => !today.includes(statement))).toEqual([]);
});
