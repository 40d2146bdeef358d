import { execFile } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, inject, test } from "vitest";
import { temporaryFolder } from "../support/folders.js";

const VALID = "The project is valid: 2 tables and 2 jobs.\n";

/** A copy of the built CLI that has never run, with no package that it could load. */
function install() {
  const folder = temporaryFolder();
  const filter = (path) => !path.endsWith("bytecode");
  cpSync(dirname(inject("cliPath")), join(folder, "dist"), { recursive: true, filter });
  cpSync("package.json", join(folder, "package.json"));
  const run = async (args, env = {}) => {
    const options = { env: { ...process.env, NODE_PATH: undefined, FORCE_COLOR: undefined, ...env } };
    return (await promisify(execFile)(process.execPath, [join(folder, "dist/cli.js"), ...args], options))
      .stdout;
  };
  return {
    folder,
    run,
    validate: (env?) => run(["validate", "examples/quick-start"], env),
    cache: join(folder, "dist/cli/bytecode"),
    bytecode: join(folder, "dist/cli/bytecode", `${process.version}-${process.arch}`, "main.cjs"),
  };
}

test("bytecode is saved once, and replaced when it is damaged", async () => {
  const { validate, bytecode } = install();
  expect(await Promise.all([validate(), validate()])).toEqual([VALID, VALID]);
  const { ino, mtimeMs } = statSync(bytecode);
  expect(await validate()).toBe(VALID);
  expect(statSync(bytecode)).toMatchObject({ ino, mtimeMs });

  for (const damaged of [readFileSync(bytecode).fill(0xff, 200), Buffer.alloc(0)]) {
    writeFileSync(bytecode, damaged);
    expect(await validate()).toBe(VALID);
    expect(readFileSync(bytecode).equals(damaged)).toBe(false);
  }
});

test("bytecode never stands in for code that has changed, even to the same length", async () => {
  const { validate, folder } = install();
  await validate();
  const chunk = readdirSync(join(folder, "dist/cli")).find((name) => name.startsWith("validate-"));
  const path = join(folder, "dist/cli", chunk);
  writeFileSync(path, readFileSync(path, "utf8").replace("is valid:", "is sound:"));
  expect(await validate()).toContain("is sound:");
});

test("the CLI runs where bytecode cannot or must not be kept", async () => {
  const { validate, cache } = install();
  expect(await validate({ NODE_DISABLE_COMPILE_CACHE: "1" })).toBe(VALID);
  expect(existsSync(cache)).toBe(false);
  writeFileSync(cache, "not a folder");
  expect(await validate()).toBe(VALID);
});

test("a plan with no changes needs no DuckDB", async () => {
  const [full, bare] = [install(), install()];
  symlinkSync(resolve("node_modules"), join(full.folder, "node_modules"), "junction");
  const project = temporaryFolder();
  cpSync("examples/quick-start", project, { recursive: true, filter: (path) => !path.endsWith("lake") });
  await expect(bare.run(["plan", project])).rejects.toThrow("@duckdb/node-bindings");
  await full.run(["apply", project, "--auto-approve"]);
  expect(await bare.run(["plan", project, "--detailed-exitcode"])).toContain("No changes");
});

test("bundled packages come with their licences", () => {
  const notices = readFileSync(join(dirname(inject("cliPath")), "cli/THIRD-PARTY-LICENSES.txt"), "utf8");
  for (const name of ["yaml", "hyparquet", "@duckdb/node-api", "@smithy/core"]) {
    expect(notices).toMatch(new RegExp(`^${name} \\d.*\\)\n\n\\S`, "m"));
  }
  expect(notices).toContain("Copyright Eemeli Aro");
});
