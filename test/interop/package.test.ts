// The package as users get it: installed outside the checkout, with only what it declares.
import { execFile } from "node:child_process";
import { cpSync, existsSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { temporaryFolder, writeFiles } from "../support/folders.js";
import { commitAll, git } from "../support/git.js";

const CONSUMER = `
import { DeltaTable, loadProject, plan, type Plan } from "deltaform";

const planned: Plan = await plan(await loadProject("quick-start"));
const orders = await DeltaTable.forName("shop.orders", { project: "quick-start" });
// @ts-expect-error Were the types missing, anything would pass.
export const wrong = () => orders.count(1);
console.log(planned.steps.length, await orders.count());
`;

async function run(cwd: string, command: string, ...args: string[]) {
  // npm hands its own settings to the scripts that it runs, the checkout's path among them.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name),
    ),
  );
  const quiet = { npm_config_audit: "false", npm_config_fund: "false", npm_config_update_notifier: "false" };
  return promisify(execFile)(command, args, { cwd, env: { ...env, ...quiet } }).then(
    ({ stdout }) => stdout,
    (error) => expect.unreachable(`${error.message}\n${error.stdout}`),
  );
}

/** The checkout as it stands, committed or not. */
function copyOfRepository() {
  const folder = temporaryFolder();
  const files = git(".", "ls-files", "--cached", "--others", "--exclude-standard").split("\n");
  for (const file of files.filter(existsSync)) cpSync(file, join(folder, file));
  commitAll(folder);
  return folder;
}

async function expectUsable(specifier: string) {
  const folder = writeFiles(temporaryFolder(), {
    "package.json": '{ "type": "module" }',
    "consumer.ts": CONSUMER,
  });
  await run(folder, "npm", "install", "--prefer-offline", specifier);
  cpSync("examples/quick-start", join(folder, "quick-start"), {
    recursive: true,
    filter: (path) => !path.endsWith("/lake"),
  });
  const deltaform = (...args: string[]) => run(folder, "node_modules/.bin/deltaform", ...args);
  await deltaform("plan", "quick-start", "--out", "plan.json");
  await deltaform("apply", "plan.json");
  expect(await deltaform("plan", "quick-start")).toContain("No changes.");
  expect(existsSync(join(folder, "node_modules/deltaform/schemas/plan.schema.json"))).toBe(true);

  await run(
    folder,
    resolve("node_modules/.bin/tsc"),
    "consumer.ts",
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "es2022",
  );
  expect(await run(folder, process.execPath, "consumer.js")).toMatch(/^0 [1-9]\d*\n$/);
}

test("from npm pack, and clean under publint", async () => {
  const repository = copyOfRepository();
  symlinkSync(resolve("node_modules"), join(repository, "node_modules"));
  const tarball = join(
    repository,
    (await run(repository, "npm", "pack", "--silent")).trim().split("\n").at(-1),
  );
  await run(repository, "node_modules/.bin/publint", "run", "--strict", tarball);
  await expectUsable(tarball);
});

test("from a Git URL", () => expectUsable(`git+file://${copyOfRepository()}`));
