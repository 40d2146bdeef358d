import { renameSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { startCli } from "../support/cli.js";
import { cliProject, columns, job, table } from "../support/project.js";

const shape = { columns: columns({ id: "long" }) };

function watchPipeline() {
  const project = cliProject()
    .declare(
      table("raw", shape),
      table("clean", shape),
      job("ingest", { target: "raw", mode: "append", source: { path: "data" } }),
      job("copy", { target: "clean", mode: "append", source: { table: "raw" } }),
    )
    .write({ "data/1.csv": "id\n1\n" });
  const { child, finished } = startCli(["apply", "--auto-approve", "--watch", "--interval", "50ms"], {
    cwd: project.folder,
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  const reaches = (version: number) =>
    vi.waitFor(async () => expect(await project.version("clean")).toBe(version), {
      timeout: 120_000,
      interval: 100,
    });
  const deliver = (name: string, text: string) => {
    project.write({ draft: text });
    renameSync(join(project.folder, "draft"), join(project.folder, "data", name));
  };
  return { project, child, finished, reaches, deliver };
}

test("--watch keeps a pipeline running, and stops cleanly on a signal", async () => {
  const { project, child, finished, reaches, deliver } = watchPipeline();
  await reaches(1);
  deliver("2.csv", "id\n2\n");
  await reaches(2);
  child.kill("SIGTERM");
  const { status, stdout } = await finished;
  expect(status).toBe(0);
  expect(stdout.match(/clean: append copy +1 inserted/g)).toHaveLength(2);
  expect(await project.rows("clean")).toEqual([{ id: 1 }, { id: 2 }]);
  await project.expectSettled();
});

test("--watch ends with an error that needs a person", async () => {
  const { finished, reaches, deliver } = watchPipeline();
  await reaches(1);
  deliver("2.csv", "id\nmany\n");
  expect(await finished).toMatchObject({ status: 1, stderr: expect.stringContaining("many") });
});
