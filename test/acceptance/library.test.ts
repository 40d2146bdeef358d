import { execFile } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, inject, test } from "vitest";
import { temporaryFolder, writeFiles } from "../support/folders.js";

const TSC = resolve("node_modules/typescript/bin/tsc");

const node = (args, options = {}) =>
  promisify(execFile)(process.execPath, args, options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });

/** A folder with the built package installed, its declarations included. */
async function consumer() {
  const folder = temporaryFolder();
  const installed = join(folder, "node_modules/deltaform");
  cpSync(dirname(inject("cliPath")), join(installed, "dist"), { recursive: true });
  cpSync("package.json", join(installed, "package.json"));
  symlinkSync(resolve("node_modules"), join(installed, "node_modules"), "junction");
  symlinkSync(resolve("node_modules/@types"), join(folder, "node_modules/@types"), "junction");
  await node([TSC, "--noCheck", "--outDir", join(installed, "dist/types")]);
  return folder;
}

test("the examples of docs/reference/library.md compile against the package, and print what they say", async () => {
  const page = readFileSync("docs/reference/library.md", "utf8");
  const blocks = (language) =>
    [...page.matchAll(/^```(\w+)\n(.*?)^```/gms)]
      .flatMap(([, kind, code]) => (kind === language ? code : []))
      .join("\n");
  const mistakes = `
    export function mistakes(table: DeltaTable): void {
      // @ts-expect-error
      table.write([], { mode: "upsert" });
      // @ts-expect-error
      table.toArrow().then((arrow) => arrow.rowCount);
    }`;
  const compilerOptions = {
    strict: true,
    target: "ES2022",
    module: "NodeNext",
    types: ["node"],
    skipLibCheck: true,
  };
  const cwd = writeFiles(await consumer(), {
    "examples.mts": blocks("ts") + mistakes,
    "shop.yaml": blocks("yaml"),
    "tsconfig.json": JSON.stringify({ compilerOptions, files: ["examples.mts"] }),
  });
  await node([TSC], { cwd });

  const scratch = join(temporaryFolder(), "scratch");
  mkdirSync(scratch);
  // It must end by itself, so no handle is left open.
  const output = await node(["examples.mjs"], {
    cwd,
    env: { ...process.env, TMPDIR: scratch, NO_COLOR: "1" },
  });
  const promised = [...blocks("ts").matchAll(/console\.log\(.*; \/\/ (.*\n)/g)].map(([, line]) => line);
  expect(promised.length).toBeGreaterThan(10);
  expect({ ...output }).toEqual({ stdout: promised.join(""), stderr: "" });
  expect(readdirSync(scratch)).toEqual([]);
});
