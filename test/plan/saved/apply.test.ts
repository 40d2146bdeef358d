// What applying a saved plan does, and does not do, when the world has moved on since the review.
import { renameSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { apply, DeltaTable, loadProject, plan } from "../../../src/index.js";
import { columns, job, localProject, table } from "../../support/project.js";
import { appendTo, save } from "./support.js";

const COLUMNS = columns({ id: "long", name: "string" });
const people = (keys = {}) => table("people", { columns: COLUMNS, ...keys });
const load = (keys = {}) =>
  job("load", { target: "people", source: { path: "in" }, mode: "append", ...keys });
const csv = (...ids: number[]) => `id,name\n${ids.map((id) => `${id},n${id}\n`).join("")}`;
const ids = async (project, name = "people") => (await project.rows(name)).map(({ id }) => id);
const open = (project, name = "people") => DeltaTable.forPath(project.location(name));

async function loaded(...documents: object[]) {
  const project = localProject()
    .declare(people(), load())
    .write({ "in/1.csv": csv(1, 2, 3) });
  await project.settle();
  return documents.length > 0 ? project.declare(...documents) : project;
}

describe("stays valid", () => {
  test("after someone else's append, and leaves later input pending", async () => {
    const project = (await loaded()).write({ "in/2.csv": csv(4) });
    const saved = await save(project);
    await appendTo(project, "people", [{ id: 9n, name: "other" }]);
    project.write({ "in/3.csv": csv(5) });

    expect(await saved.apply()).toMatchObject({ id: saved.id, steps: [{ rows: { inserted: 1 } }] });
    expect(await ids(project)).toEqual([1, 2, 3, 4, 9]);
    expect(await project.settle()).toMatchObject([{ source: "3.csv (13 B)" }]);
  });

  test("after an append that moves an identity column's mark", async () => {
    const counted = people({
      columns: [...COLUMNS, { name: "n", type: "long", identity: { generated: "always" } }],
    });
    const project = localProject()
      .declare(counted, load())
      .write({ "in/1.csv": csv(1) });
    await project.settle();
    const saved = await save(project.write({ "in/2.csv": csv(2) }));
    await appendTo(project, "people", [{ id: 9n }]);
    await saved.apply();
    expect(new Set((await project.rows("people")).map(({ n }) => n)).size).toBe(3);
  });

  test("when a loaded file has been archived", async () => {
    const project = (await loaded()).write({ "in/2.csv": csv(4) });
    const saved = await save(project);
    project.remove("in/1.csv");
    await saved.apply();
    expect(await ids(project)).toEqual([1, 2, 3, 4]);
  });

  test("with the manifests as they were reviewed, whatever the checkout holds", async () => {
    const project = await loaded(people({ description: "Reviewed" }), load());
    const saved = await save(project);
    project.declare(people({ description: "Not reviewed" }), load());
    expect((await saved.apply()).diagnostics).toMatchObject([{ code: "manifests-differ" }]);
    expect((await project.snapshot("people")).metadata.description).toBe("Reviewed");
  });

  test("with its approvals and its time", async () => {
    const stamp = job("stamp", {
      target: "people",
      mode: "update",
      update: { set: { name: "string(:run_date)" } },
    });
    const project = await loaded(people({ features: ["deletionVectors"] }), load(), stamp);
    const saved = await save(project, { allow: ["upgrades-protocol"], asOf: "2025-02-03" });
    await saved.apply();
    expect((await project.rows("people")).map(({ name }) => name)).toEqual(Array(3).fill("2025-02-03"));
  });
});

describe("a table that a job reads", () => {
  const copy = [
    table("copy", { columns: COLUMNS }),
    job("copy-all", { target: "copy", source: { table: "people" }, mode: "append" }),
  ];

  test("is read at the reviewed version", async () => {
    const project = await loaded(people(), load(), ...copy);
    const saved = await save(project);
    await appendTo(project, "people", [{ id: 9n }]);
    await saved.apply();
    expect(await ids(project, "copy")).toEqual([1, 2, 3]);
    await project.settle();
    expect(await ids(project, "copy")).toEqual([1, 2, 3, 9]);
  });

  test("is read as the plan leaves it, where the plan changes it", async () => {
    const project = (await loaded(people(), load(), ...copy)).write({ "in/2.csv": csv(4) });
    const saved = await save(project);
    project.write({ "in/3.csv": csv(5) });
    await saved.apply();
    expect(await ids(project, "copy")).toEqual([1, 2, 3, 4]);
  });

  test("is cloned at the reviewed version", async () => {
    const project = await loaded(people(), load(), table("twin", { from: { clone: "people" } }));
    const saved = await save(project);
    await appendTo(project, "people", [{ id: 9n }]);
    await saved.apply();
    expect(await ids(project, "twin")).toEqual([1, 2, 3]);
  });
});

describe("is refused before anything is written", () => {
  // The table "first" would be created before the stale step is reached.
  const first = table("first", { columns: COLUMNS });
  const pending = async () => (await loaded(first, people(), load())).write({ "in/2.csv": csv(4) });
  const TABLES = ["first", "people"];

  test("after a change of schema, which it names", async () => {
    const project = await pending();
    const saved = await save(project);
    await DeltaTable.write(project.location("people"), [{ id: 9n, age: 3n }], { mergeSchema: true });
    expect(await saved.expectRefused("stale-plan", TABLES)).toMatch(
      /schema of people changed.* in version 2/,
    );
  });

  test("after a change of protocol", async () => {
    const project = await pending();
    const saved = await save(project);
    await (await open(project)).addFeatureSupport("deletionVectors");
    expect(await saved.expectRefused("stale-plan", TABLES)).toMatch(/protocol of people/);
  });

  test("when the table has been replaced by its like", async () => {
    const project = await pending();
    const saved = await save(project);
    renameSync((await loaded()).location("people"), project.remove("lake/people").location("people"));
    expect(await saved.expectRefused("stale-plan", TABLES)).toMatch(/another id/);
  });

  test("when a table to create has been created", async () => {
    const project = await pending();
    const saved = await save(project);
    await appendTo(project, "first", [{ id: 1n }]);
    expect(await saved.expectRefused("stale-plan", TABLES)).toMatch(/first has been created/);
  });

  test.each([
    ["changed", (project) => project.write({ "in/2.csv": csv(5) }), /2\.csv has changed/],
    ["gone", (project) => project.remove("in/2.csv"), /2\.csv is gone/],
  ])("when a pinned file is %s", async (_, change, message) => {
    const project = await pending();
    const saved = await save(project);
    change(project);
    expect(await saved.expectRefused("source-changed", TABLES)).toMatch(message);
  });

  test("when another apply has run the job", async () => {
    const project = await pending();
    const saved = await save(project);
    await project.write({ "in/3.csv": csv(5) }).apply({ targets: ["load"] });
    expect(await saved.expectRefused("stale-plan", TABLES)).toMatch(/"load" has run/);
  });

  test("when it has been applied, even with new input waiting", async () => {
    const project = await pending();
    const saved = await save(project);
    await saved.apply();
    project.write({ "in/3.csv": csv(5) });
    await saved.expectRefused("already-applied", TABLES);
  });

  test("when a restore would undo more than was reviewed", async () => {
    const project = await loaded(
      people(),
      job("undo", { target: "people", mode: "restore", restore: { version: 0 } }),
    );
    const saved = await save(project);
    await appendTo(project, "people", [{ id: 9n }]);
    await saved.expectRefused("stale-plan", ["people"]);
  });
});

describe("deletions", () => {
  const purge = (keys = {}) =>
    job("purge", { target: "people", mode: "delete", delete: { where: "id > 2" }, ...keys });

  test("may be fewer than were reviewed, but not more", async () => {
    const project = await loaded(people(), purge());
    const saved = await save(project);
    await appendTo(project, "people", [{ id: 9n }]);
    expect(await saved.expectRefused("deletes-more", ["people"])).toMatch(
      /2 rows of people, more than the 1/,
    );
    await (await open(project)).delete("id > 2");
    expect(await saved.apply()).toMatchObject({ steps: [{ rows: { deleted: 0 } }] });
  });

  test("that grow during the apply fail their step, also under an expected id", async () => {
    const project = await loaded(people(), purge());
    const model = await loadProject(project.folder);
    const approve = () => appendTo(project, "people", [{ id: 9n }]).then(() => true);
    const applying = apply(model, { expectPlan: (await plan(model)).id, approve });
    await expect(applying).rejects.toMatchObject({ diagnostics: [{ code: "deletes-more" }] });
    expect(await ids(project)).toEqual([1, 2, 3, 9]);
  });

  test("that follow another step are held to their rehearsed count, and need no guard", async () => {
    const project = (await loaded(people(), load(), purge({ dependsOn: ["load"] }))).write({
      "in/2.csv": csv(4),
    });
    const saved = await save(project);
    expect(saved).toMatchObject({ errors: [], steps: [{}, { rows: { deleted: 2 } }] });
    await appendTo(project, "people", [{ id: 9n }]);
    await saved.expectRefused("deletes-more", ["people"]);
    await expect(apply(await loadProject(project.folder), { expectPlan: saved.id })).rejects.toMatchObject({
      code: "stale-plan",
    });
    await (await open(project)).delete("id = 9");
    await saved.apply();
    expect(await ids(project)).toEqual([1, 2]);
  });

  test("of an overwrite with no count can be saved by following the advice", async () => {
    const project = (await loaded(people(), load({ mode: "overwrite" }))).write({ "in/2.csv": csv(4) });
    const [{ code, fix }] = (await save(project, { preview: false })).diagnostics;
    expect(code).toBe("needs-guard");
    const guards = parse(/`guards: (.*?)`/.exec(fix)[1]);
    await (
      await save(project.declare(people(), load({ mode: "overwrite", guards })), { preview: false })
    ).apply();
    expect(await ids(project)).toEqual([1, 2, 3, 4]);
  });

  test("with no count need a guard, which then holds", async () => {
    const project = (await loaded(people(), load(), purge({ dependsOn: ["load"] }))).write({
      "in/2.csv": csv(4),
    });
    expect((await save(project, { preview: false })).errors).toEqual(["needs-guard"]);

    const saved = await save(
      project.declare(people(), load(), purge({ dependsOn: ["load"], guards: { maxDeleted: 2 } })),
      { preview: false },
    );
    expect(saved.errors).toEqual([]);
    await appendTo(project, "people", [{ id: 9n }]);
    await saved.expectRefused("guard-failed", ["people"]);
  });

  test("of expired rows after a job are covered by the plan's id", async () => {
    const retention = { rows: { column: "day", keep: "30 days" } };
    const events = table("events", { columns: columns({ day: "date" }), retention });
    const project = localProject().declare(events, load({ target: "events" }));
    await project.write({ "in/1.csv": "day\n2999-01-01\n" }).settle();
    const { id, steps } = await project.write({ "in/2.csv": "day\n2999-01-02\n" }).plan();
    expect(steps.at(-1)).toMatchObject({ action: "expire", rows: { deleted: 0 } });
    await appendTo(project, "events", [{ day: "2020-01-01" }]);
    await expect(apply(await loadProject(project.folder), { expectPlan: id })).rejects.toMatchObject({
      code: "stale-plan",
    });
  });

  test("of expired rows are held to their count", async () => {
    const events = (keys = {}) => table("events", { columns: columns({ day: "date" }), ...keys });
    const project = localProject().declare(events());
    await project.settle();
    await appendTo(project, "events", [{ day: "2020-01-01" }]);
    const saved = await save(
      project.declare(events({ retention: { rows: { column: "day", keep: "30 days" } } })),
    );
    await appendTo(project, "events", [{ day: "2020-01-02" }]);
    await saved.expectRefused("deletes-more", ["events"]);
  });

  test("of files are only those that were listed", async () => {
    const retention = { timeTravel: "0 seconds", vacuum: true };
    const project = await loaded(
      people({ retention: { timeTravel: "0 seconds" }, allow: ["shortens-retention"] }),
    );
    await project.settle();
    await DeltaTable.write(project.location("people"), [{ id: 7n }], { mode: "overwrite" });
    const saved = await save(project.declare(people({ retention })));
    expect(saved.steps).toMatchObject([{ action: "vacuum", files: [expect.any(String)] }]);
    const [unlisted] = await (await project.snapshot("people")).files();
    await DeltaTable.write(project.location("people"), [{ id: 8n }], { mode: "overwrite" });
    await saved.apply();
    expect(
      [saved.steps[0].files[0], unlisted.path].map((path) => project.exists(join("lake/people", path))),
    ).toEqual([false, true]);
  });

  test("of files are refused once the checkout has a new clone or reader of the table", async () => {
    const vacuumed = people({
      retention: { timeTravel: "0 seconds", vacuum: true },
      allow: ["shortens-retention"],
    });
    const replace = (id: number) => load({ source: { rows: [{ id }] }, mode: "overwrite" });
    const project = localProject().declare(vacuumed, replace(1));
    await project.settle();
    const saved = await save(project.declare(vacuumed, replace(2)));

    const other = table("other", { columns: COLUMNS });
    const reader = job("read", { target: "other", source: { table: "people", version: 1 }, mode: "append" });
    project.declare(vacuumed, replace(2), other, reader);
    expect(await saved.expectRefused("stale-plan", ["people"])).toContain('job "read" at version 1');

    const clone = table("copy", { from: { clone: "people", shallow: true } });
    await project.declare(vacuumed, replace(1), clone).settle();
    expect(await saved.expectRefused("stale-plan", ["people"])).toContain('the clone "copy"');
    expect(await ids(project, "copy")).toEqual([1]);
  });

  test("of files go ahead, with a warning, beside a new manifest that does not need them", async () => {
    const retention = { timeTravel: "0 seconds", vacuum: true };
    const project = await loaded(people({ retention, allow: ["shortens-retention"] }));
    await project.settle();
    await DeltaTable.write(project.location("people"), [{ id: 7n }], { mode: "overwrite" });
    const saved = await save(project.declare(people({ retention })));
    project.write({ "other.yaml": JSON.stringify(table("other", { columns: COLUMNS })) });
    expect(await saved.apply()).toMatchObject({
      steps: [{ action: "vacuum", files: [expect.any(String)] }],
      diagnostics: [{ code: "manifests-differ", message: expect.stringContaining("other.yaml") }],
    });
  });
});

test("an expected id tells one lake from another with the same steps", async () => {
  const [one, other] = [
    await loaded(people({ description: "x" })),
    await loaded(people({ description: "x" })),
  ];
  const { id } = await one.plan();
  expect((await one.copy().plan()).id).toBe(id);
  await expect(apply(await loadProject(other.folder), { expectPlan: id })).rejects.toMatchObject({
    code: "stale-plan",
  });
});
