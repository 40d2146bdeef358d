import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { Ajv } from "ajv";
import { expect, test, vi } from "vitest";
import { applySavedPlan } from "../../../src/index.js";
import { columns, job, localProject, table } from "../../support/project.js";
import { save } from "./support.js";

const settings = { apiVersion: "deltaform/v1", kind: "Project", variables: { salt: "none" } };
const people = table("people", { columns: columns({ id: "long", name: "string" }) });
const load = job("load", {
  target: "people",
  source: { path: "people.csv", derive: { name: "concat(name, :salt)" } },
  mode: "merge",
  merge: { keys: ["id"] },
});
const newProject = () =>
  localProject().declare(settings, people, load).write({ "people.csv": "id,name\n1,Private\n" });

test("a plan meets its published schema, and is the same bytes for the same time", async () => {
  const project = newProject();
  const [first, second] = [
    await save(project, { asOf: "2026-01-01" }),
    await save(project, { asOf: "2026-01-01" }),
  ];
  const text = readFileSync(first.file, "utf8");
  expect(readFileSync(second.file, "utf8")).toBe(text);
  const validate = new Ajv({ strict: false }).compile(
    JSON.parse(readFileSync("schemas/plan.schema.json", "utf8")),
  );
  expect(validate(JSON.parse(text)), JSON.stringify(validate.errors)).toBe(true);
  expect(validate({ ...JSON.parse(text), tables: [{}] })).toBe(false);
  expect((await save(project.copy())).id).toBe((await save(project)).id);
});

test("a plan holds no credential, sample or variable of the environment, and needs that variable again", async ({
  onTestFinished,
}) => {
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv("DELTAFORM_VAR_salt", "pepper");
  vi.stubEnv("AWS_SECRET_ACCESS_KEY", "key-of-the-environment");
  const project = newProject();
  const saved = await save(project, {
    sample: 5,
    storageOptions: { AWS_SECRET_ACCESS_KEY: "key-of-the-options" },
  });
  expect(JSON.stringify(saved.steps, (_, value) => (typeof value === "bigint" ? 0 : value))).toContain(
    "Privatepepper",
  );
  expect(readFileSync(saved.file, "utf8")).not.toMatch(/pepper|key-of|Private/);

  vi.stubEnv("DELTAFORM_VAR_salt", "other");
  expect(await saved.expectRefused("stale-plan", ["people"])).toMatch(/DELTAFORM_VAR_salt/);
  vi.stubEnv("DELTAFORM_VAR_salt", "pepper");
  await saved.apply();
  expect(await project.rows("people")).toEqual([{ id: 1, name: "Privatepepper" }]);
});

test.each([
  [
    "edited",
    (text) => text.replace("mode: merge", "mode: sync"),
    "invalid-plan",
    /changed since it was saved/,
  ],
  ["cut short", (text) => text.slice(0, 300), "invalid-plan", /cut short/],
  [
    "of a later release",
    (text) => text.replace('"formatVersion": 1', '"formatVersion": 2'),
    "newer-format",
    /newer release/,
  ],
  ["printed, not saved", () => '{"formatVersion":1,"steps":[]}', "invalid-plan", /--format json/],
  ["empty", () => "", "invalid-plan", /not a saved plan/],
  [
    "nested without end",
    (text) => text.replace('"options": {', `"x": ${"[".repeat(1e5)}${"]".repeat(1e5)}, "options": {`),
    "invalid-plan",
    /changed/,
  ],
])("a file that is %s is refused", async (_, edit, code, message) => {
  const saved = await save(newProject());
  writeFileSync(saved.file, edit(readFileSync(saved.file, "utf8")));
  expect(await saved.expectRefused(code, ["people"])).toMatch(message);
});

test("a file survives new line ends and a byte order mark", async () => {
  const saved = await save(newProject());
  writeFileSync(saved.file, `\uFEFF${readFileSync(saved.file, "utf8").replaceAll("\n", "\r\n")}`);
  expect((await saved.apply()).steps).toHaveLength(2);
});

test("a file of another id than the expected one is refused", async () => {
  const { file } = await save(newProject());
  await expect(applySavedPlan(file, { expectPlan: "0".repeat(20) })).rejects.toMatchObject({
    code: "stale-plan",
  });
});

test("a blocked plan takes the earlier one away, and no other file is ever replaced", async () => {
  const project = newProject();
  const { file } = await save(project);
  expect((await save(project.write({ "people.csv": "id,name\nx,y\n" }), { out: file })).errors).not.toEqual(
    [],
  );
  expect(existsSync(file)).toBe(false);

  writeFileSync(file, "precious");
  await expect(save(newProject(), { out: file })).rejects.toMatchObject({ code: "cannot-save-plan" });
  expect(readFileSync(file, "utf8")).toBe("precious");
});

// Users keep such files across upgrades, so this one is never written again.
test("a plan of the first format is applied", async () => {
  const project = localProject().write({ "in/1.csv": "id,name\n1,a\n" });
  const file = "test/plan/saved/format-1.plan.json";
  await applySavedPlan(file, { project: project.folder, expectPlan: "a96b10bcc5b5d5f9509c" });
  expect(await project.rows("people")).toEqual([{ id: 1, name: "a" }]);
});
