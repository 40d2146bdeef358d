import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, inject, test } from "vitest";
import { temporaryFolder } from "../support/folders.js";
import { columns, errorsOf, job, localProject, table } from "../support/project.js";

const MOUNT = 'mount -t tmpfs -o size="$SIZE" tmpfs "$DISK"';
const inNamespace = (script: string) => ["unshare", "--map-root-user", "--mount", "sh", "-c", script];

function run([program, ...args]: string[], env: object, cwd?: string) {
  return spawnSync(program, args, { cwd, env: { ...process.env, ...env }, encoding: "utf8" });
}

const canMount = run(inNamespace(MOUNT), { SIZE: "4k", DISK: "/mnt" }).status === 0;

/**
 * Applies with little room in `disk`. A small file system lives only as long as the command, so the folder is
 * copied onto it and back. Where none can be mounted, a limit on the size of files stands in for it.
 */
function applyWithRoom(project, disk: string, kilobytes: number, TMPDIR: string) {
  const apply = '"$NODE" "$CLI" apply --auto-approve --format json';
  const onSmallDisk = `
    cp -a "$DISK/." "$SPARE" && ${MOUNT} && cp -a "$SPARE/." "$DISK" || exit 9
    mount -o remount,size=$(($(du -sk "$DISK" | cut -f1) + ${kilobytes}))k "$DISK" || exit 9
    ${apply}; status=$?
    cp -a "$DISK/." "$SPARE" && umount "$DISK" && cp -a "$SPARE/." "$DISK" || exit 9
    exit $status`;
  const command = canMount ? inNamespace(onSmallDisk) : ["sh", "-c", `ulimit -f ${kilobytes}; ${apply}`];
  const places = { DISK: disk, SPARE: temporaryFolder(), TMPDIR };
  const env = { ...places, SIZE: "64m", NODE: process.execPath, CLI: inject("cliPath") };
  const { status, stdout, stderr } = run(command, env, project.folder);
  expect({ status, stderr }).toEqual({ status: 1, stderr: "" });
  return JSON.parse(stdout);
}

const noise = (id: number) => createHash("sha256").update(String(id)).digest("hex");
const csv = (rows: number) =>
  `id,v\n${Array.from({ length: rows }, (_, id) => `${id},${noise(id)}\n`).join("")}`;

const CASES = [
  { what: "the run's record", full: "lake", kilobytes: 0, file: "2.csv", rows: 1 },
  { what: "a data file", full: "lake", kilobytes: 64, file: "2.csv", rows: 5000 },
  { what: "the commit", full: "lake", kilobytes: 8, file: "2.csv", rows: 1 },
  { what: "rows in scratch", full: "scratch", kilobytes: 64, file: "2.csv", rows: 5000 },
  { what: "an unpacked source", full: "scratch", kilobytes: 64, file: "2.csv.gz", rows: 5000 },
];

// A limit on the size of files always strikes in scratch, where the rows are written first.
test.each(canMount ? CASES : CASES.filter(({ what }) => what === "rows in scratch"))(
  "no room for $what is a clear error, and leaves the table whole",
  async ({ full, kilobytes, file, rows }) => {
    const project = localProject().declare(
      table("t", { columns: columns({ id: "long", v: "string" }) }),
      job("load", { target: "t", mode: "append", source: { path: "data" } }),
    );
    await project.write({ "data/1.csv": "id,v\n-1,a\n" }).settle();
    const text = csv(rows);
    project.write({ [`data/${file}`]: file.endsWith(".gz") ? gzipSync(text) : text });
    const filesOf = () =>
      readdirSync(project.location("t"), { recursive: true }).filter(
        (path) => !path.startsWith("_deltaform"),
      );
    const before = filesOf();

    const scratch = temporaryFolder();
    const report = applyWithRoom(
      project,
      full === "lake" ? join(project.folder, "lake") : scratch,
      kilobytes,
      scratch,
    );
    expect(errorsOf(report)).toMatchObject([
      { code: "disk-full", fix: expect.any(String), line: expect.any(Number) },
    ]);
    expect([filesOf(), readdirSync(scratch)]).toEqual([before, []]);
    expect(await project.rows("t")).toEqual([{ id: -1, v: "a" }]);
    await project.settle();
    expect(await project.rows("t")).toHaveLength(text.split("\n").length - 1);
  },
);
