import { execFileSync } from "node:child_process";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { describe, expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { cliProject, columns, table } from "../support/project.js";
import { hasPublicData, publicTables } from "../support/public-data.js";

const read = (project, path: string) => readFileSync(join(project.folder, path), "utf8");
const schemaPath = (text: string) => /^# yaml-language-server: \$schema=(.*)/.exec(text)[1];

describe("init", () => {
  test("starts a project that applies as it is, with completion and a lake that Git ignores", async () => {
    const project = cliProject();
    expect(await project.run("init")).toMatchObject({
      status: 0,
      stderr: "",
      stdout: expect.stringContaining("deltaform plan"),
    });
    expect(await project.run("validate")).toMatchObject({ status: 0, stderr: "" });
    await project.settle();
    expect(await project.rows("shop.customers")).toHaveLength(3);

    for (const text of ["deltaform.yaml", "customers.yaml"].map((path) => read(project, path))) {
      const schema = JSON.parse(read(project, schemaPath(text)));
      expect(schema).toEqual(JSON.parse(readFileSync("schemas/manifest.schema.json", "utf8")));
      const accepts = new Ajv({ strict: false }).compile(schema);
      for (const document of parseAllDocuments(text)) expect(accepts(document.toJS())).toBe(true);
    }
    const git = (...args: string[]) => execFileSync("git", args, { cwd: project.folder, encoding: "utf8" });
    git("init", "--quiet");
    expect(git("ls-files", "--others", "--exclude-standard").trim().split("\n")).toEqual([
      ".deltaform/manifest.schema.json",
      ".gitignore",
      "customers.yaml",
      "data/customers.csv",
      "deltaform.yaml",
    ]);
  });

  test("points at an installed schema, and keeps a .gitignore that is there", async () => {
    const installed = "node_modules/deltaform/schemas/manifest.schema.json";
    const project = cliProject().write({ [installed]: "{}", "my tables/.gitignore": "mine\n" });
    const { status, stdout } = await project.run("init", "my tables");
    expect(status).toBe(0);
    expect(stdout).toContain("cd 'my tables'");
    expect(stdout).toMatch(/kept .*\.gitignore.*\/lake\//);
    expect(read(project, "my tables/.gitignore")).toBe("mine\n");
    expect(schemaPath(read(project, "my tables/customers.yaml"))).toBe(`../${installed}`);
    expect(project.exists("my tables/.deltaform")).toBe(false);
  });

  test.each([
    ["data/customers.csv", "mine", ".", "file-exists"],
    ["tables/t.yaml", "apiVersion: deltaform/v1\nkind: Table\nname: t\n", ".", "project-exists"],
    ["_delta_log/0.json", "", "sub", "manifest-in-table"],
    ["data", "a file", ".", "unwritable-folder"],
    ["file", "a file", "file", "unwritable-folder"],
  ])("writes nothing beside %s", async (path, text, dir, code) => {
    const project = cliProject().write({ [path]: text });
    const before = readdirSync(project.folder, { recursive: true });
    expect(await project.run("init", dir)).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringContaining(`error[${code}]`),
    });
    expect(readdirSync(project.folder, { recursive: true })).toEqual(before);
    expect(read(project, path)).toBe(text);
  });
});

describe("import", () => {
  async function adopt(project, ...args: string[]) {
    const { status, stdout, stderr } = await project.run("import", ...args);
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
    project.write({ "project.yaml": stdout });
    return stdout;
  }

  test.skipIf(!hasPublicData)("a folder of other engines' tables has an empty plan", async () => {
    const project = cliProject();
    const names = ["dat-nested_types", "dat-column_mapping", "dat-deletion_vectors", "collations-table"];
    for (const name of names)
      cpSync(join(publicTables(), name), join(project.folder, "old", name), { recursive: true });
    expect((await adopt(project, "old")).match(/^kind: Table$/gm)).toHaveLength(names.length);
    expect(await project.run("plan", "--detailed-exitcode")).toMatchObject({ status: 0 });
  });

  test("a file becomes a table, whose declared name can be imported in turn", async () => {
    const project = cliProject().write({ "people.txt": "id;name\n1;Ada\n" });
    await adopt(project, "people.txt", "--name", "hr.people", "--file-format", "csv");
    await project.settle();
    expect(await project.rows("hr.people")).toEqual([{ id: 1, name: "Ada" }]);
    expect(await adopt(project, "hr.people")).toContain("name: hr.people\nlocation: lake/hr/people\n");
    await project.expectSettled();
  });

  test("what cannot be imported goes to standard error, with status 1", async () => {
    const project = cliProject().declare(table("good", { columns: columns({ id: "long" }) }));
    await project.inProcess.settle();
    project.write({ "lake/bad/_delta_log/00000000000000000000.json": "not JSON" });
    expect(await project.run("import", "lake")).toEqual({
      status: 1,
      stdout: expect.stringContaining("name: good"),
      stderr: expect.stringContaining("The table in bad is left out"),
    });
    expect(await project.run("import", "nowhere")).toEqual({
      status: 1,
      stdout: "",
      stderr: expect.stringContaining("error[nothing-to-import]"),
    });
  });
});
