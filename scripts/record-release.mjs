// Records the fixtures in test/release/fixtures from a release: the lakes that it writes, the plans that it prints,
// its library's types and its CLI's flags. Compatibility is judged by these, so never record them from unreleased code.
//
//   node scripts/record-release.mjs [GIT_REVISION | PATH/TO/dist/cli.js]
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, realpathSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { describeCli } from "../test/release/describe-cli.mjs";
import { describeLibrary } from "../test/release/describe-library.mjs";
import {
  changeFiles,
  FIXTURES,
  listFiles,
  restoreLake,
  setModifiedTime,
  storeLake,
  toJson,
  withPlaceholder,
} from "../test/release/fixtures.mjs";
import { LAKES, NEXT_TIME, noonOf } from "../test/release/lakes.mjs";

const FIRST_RELEASE = "197cbb4";
const root = fileURLToPath(new URL("..", import.meta.url));
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "deltaform-release-")));
const newFolder = () => mkdtempSync(join(scratch, "folder-"));

function buildRevision(revision) {
  const cwd = newFolder();
  const archive = join(scratch, "source.tar");
  execFileSync("git", ["archive", "--output", archive, revision], { cwd: root, stdio: "inherit" });
  execFileSync("tar", ["-xf", archive], { cwd, stdio: "inherit" });
  // The package's `prepare` script builds it.
  execFileSync("npm", ["ci", "--no-audit", "--no-fund"], { cwd, stdio: "inherit" });
  return join(cwd, "dist/cli.js");
}

/**
 * Runs the release with its clock set back to `time`, and dates the files that it writes to match. So the lakes are
 * past every default retention from the start, and the tests cannot come to depend on their being new.
 */
function runAt(cli, cwd, time, args) {
  const started = Date.now();
  const shift = Date.parse(time) - started;
  const clock = `data:text/javascript,const { now } = Date; Date.now = () => now() + ${shift};`;
  const output = execFileSync(process.execPath, ["--import", clock, cli, ...args], { cwd });
  for (const file of listFiles(cwd).map((path) => join(cwd, path))) {
    const { mtimeMs } = statSync(file);
    if (mtimeMs > started - 60_000) setModifiedTime(file, mtimeMs + shift);
  }
  return output;
}

function writeHistory(cli, name, history) {
  const folder = newFolder();
  for (const { day, files, flags = [], parquet = {} } of history) {
    const run = (...args) => runAt(cli, folder, noonOf(day), args);
    changeFiles(folder, files);
    for (const [path, table] of Object.entries(parquet))
      changeFiles(folder, { [path]: run("read", table, "--format", "parquet") });
    run("apply", "--auto-approve", ...flags);
  }
  storeLake(name, folder);
}

/** Each command gets a copy of the stored lake in another folder, as each test does. */
function recordCommands(cli, name, { next, destroy }) {
  const record = (file, files, args) => {
    const folder = restoreLake(name, newFolder());
    changeFiles(folder, files);
    const printed = JSON.parse(runAt(cli, folder, NEXT_TIME, [...args, "--format", "json"]));
    changeFiles(join(FIXTURES, name), { [file]: withPlaceholder(toJson(printed), folder) });
  };
  const saved = join(FIXTURES, name, "saved-plan.json");
  record("plan.json", next, ["plan", "--as-of", NEXT_TIME, "--out", saved]);
  record("rollback.json", {}, ["rollback", "--auto-approve"]);
  if (destroy) record("destroy.json", {}, ["destroy", destroy, "--auto-approve"]);
}

async function recordInterfaces(cli) {
  const help = (words) => execFileSync(process.execPath, [cli, ...words, "--help"], { encoding: "utf8" });
  changeFiles(FIXTURES, {
    "cli.json": toJson(await describeCli(help)),
    "library.json": toJson(describeLibrary(join(dirname(cli), "types/index.d.ts"))),
  });
}

function assertRelocatable() {
  const stuck = listFiles(FIXTURES).filter((path) => readFileSync(join(FIXTURES, path)).includes(scratch));
  if (stuck.length > 0) throw new Error(`These fixtures hold a path of this machine: ${stuck.join(", ")}`);
}

try {
  const [release = FIRST_RELEASE] = process.argv.slice(2);
  const cli = release.endsWith(".js") ? resolve(release) : buildRevision(release);
  await recordInterfaces(cli);
  for (const [name, lake] of Object.entries(LAKES)) {
    console.log(`Recording ${name}`);
    rmSync(join(FIXTURES, name), { recursive: true, force: true });
    writeHistory(cli, name, lake.history);
    recordCommands(cli, name, lake);
  }
  assertRelocatable();
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
