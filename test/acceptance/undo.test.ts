import { expect, test } from "vitest";
import { csv, filesIn, ids, load, restore } from "../plan/undo/support.js";
import { runCli } from "../support/cli.js";
import { temporaryFolder } from "../support/folders.js";
import { cliProject, localProject, table } from "../support/project.js";

/** The CLI over a project that was applied in this process, which is many times quicker. */
async function applied() {
  const project = cliProject().declare(ids("t"), load("t"));
  const setUp = localProject({ root: `${project.folder}/lake` }).declare(ids("t"), load("t"));
  for (const files of [{ "in/a.csv": csv(1, 2) }, { "in/b.csv": csv(3) }]) {
    project.write(files);
    await setUp.write(files).settle();
  }
  return project;
}

test("rollback shows its plan, asks, undoes the last apply, and does so once", async () => {
  const project = await applied();
  const unasked = await project.run("rollback");
  expect(unasked).toMatchObject({ status: 1, stderr: expect.stringContaining("approval-needed") });
  expect(unasked.stdout).toMatch(
    /rollback \(undoes the apply of .*back to +version 1.*delete +1 row.*load-t.*1 table to roll back/s,
  );
  expect(await project.version("t")).toBe(2);

  const done = await project.run("rollback", project.folder, "--auto-approve", "--format", "json");
  expect(done.status).toBe(0);
  expect(JSON.parse(done.stdout).steps).toMatchObject([
    { table: "t", action: "rollback", status: "applied", version: 3, rows: { deleted: 1 } },
  ]);
  expect(await project.rows("t")).toEqual([{ id: 1 }, { id: 2 }]);
  expect(await project.run("rollback")).toMatchObject({ status: 0, stdout: "Nothing to undo.\n" });
});

test("a plan shows a restore and a clone, and destroy waits for that clone to go", async () => {
  const project = (await applied()).remove("in/b.csv");
  project.declare(
    ids("t"),
    restore("t", { version: 1 }),
    table("copy", { from: { clone: "t", version: 2, shallow: true } }),
  );
  const { stdout, status } = await project.run("apply", "--auto-approve");
  expect(stdout).toMatch(
    /restore undo.*version 1.*Deletes 1 row.*clone.*t at version 2.*3 rows in 2 files .* shared with/s,
  );
  expect(status).toBe(0);

  const blocked = await project.run("destroy", "t", "--auto-approve", "--format", "json");
  expect(blocked.status).toBe(1);
  expect(JSON.parse(blocked.stdout).diagnostics[0].code).toBe("clone-needs-files");
  const unasked = await project.run("destroy", "copy");
  expect(unasked).toMatchObject({
    status: 1,
    stdout: expect.stringContaining("_delta_log/00000000000000000000.json"),
  });
  expect(await project.version("copy")).toBe(0);
  expect((await project.run("destroy", "copy", "--auto-approve")).stdout).toContain("Destroy complete");
  expect(filesIn(project.location("copy"))).toEqual([]);
  expect(await project.rows("t", 2)).toHaveLength(3);
});

test("destroy takes a path without a project, but not beside a project that it cannot load", async () => {
  const project = (await applied()).write({ "broken.yaml": "apiVersion: deltaform/v1\nkind: Table\n" });
  const args = ["destroy", project.location("t"), "--auto-approve"];
  expect((await project.run(...args)).status).toBe(1);
  expect(await project.version("t")).toBe(2);
  expect((await runCli(args, { cwd: temporaryFolder() })).status).toBe(0);
  expect(filesIn(project.location("t"))).toEqual([]);
});
