import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { job, table } from "../../support/project.js";
import {
  codesOf,
  destroy,
  filesIn,
  foreignCommit,
  ids,
  idsIn,
  load,
  prepareDestroy,
  twoLoads,
  VECTORS,
} from "./support.js";

const shallow = table("copy", { from: { clone: "t", shallow: true } });

test("it deletes what it showed, and leaves strangers' files and another table", async () => {
  const properties = { ...VECTORS, "delta.enableChangeDataFeed": "true", "delta.checkpointInterval": "2" };
  const project = await twoLoads({ properties });
  const change = job("change", {
    target: "t",
    mode: "update",
    update: { set: { id: "7" }, where: "id <> 2" },
  });
  await project.declare(ids("t", { properties }), change).settle();
  const folder = project.location("t");
  const own = filesIn(folder);
  expect(own.join()).toMatch(/_change_data.*checkpoint.*_deltaform.*deletion_vector/);
  cpSync((await twoLoads()).location("t"), `${folder}/inner`, { recursive: true });
  project.write({
    "lake/t/notes.txt": "mine",
    "lake/t/part-00000.parquet": "mine",
    "lake/t/.hidden": "mine",
  });
  const others = filesIn(folder).filter((path) => !own.includes(path));

  const prepared = await prepareDestroy(project, "t");
  const [step] = prepared.plan.steps;
  expect([step.files.toSorted(), step.kept]).toEqual([own, others]);
  expect(filesIn(folder)).toHaveLength(own.length + others.length);
  expect(await project.finish(prepared)).toMatchObject({
    ok: true,
    diagnostics: [{ code: "still-declared" }],
  });
  expect(filesIn(folder)).toEqual(others);
  expect(await destroy(project, "t")).toMatchObject({ ok: true, steps: [] });
});

test("a shallow clone holds its source, and takes none of its files along", async () => {
  const project = await twoLoads();
  const early = await prepareDestroy(project.declare(ids("t"), shallow), "t");
  await project.settle();
  expect(codesOf(await project.finish(early))).toEqual(["clone-needs-files"]);
  expect(codesOf(await destroy(project.declare(ids("t"), ids("copy")), "t"))).toEqual(["clone-needs-files"]);
  expect((await destroy(project, "copy")).ok).toBe(true);
  expect([filesIn(project.location("copy")), await idsIn(project, "t")]).toEqual([[], [1, 2, 3]]);
  expect((await destroy(project, "t")).ok).toBe(true);
  await project.declare(ids("t"), load("t")).settle();
  expect(await idsIn(project, "t")).toEqual([1, 2, 3]);
});

test("D6: a protected table survives the removal of its manifest, and destroy too", async () => {
  const project = await twoLoads({ properties: { "delta.appendOnly": "true" } });
  await project.declare(ids("other")).settle();
  await expect(destroy(project, "t")).rejects.toMatchObject({ code: "append-only" });
  expect(await idsIn(project, "t")).toEqual([1, 2, 3]);
});

test("a commit after the files were shown stops it", async () => {
  const project = await twoLoads();
  const prepared = await prepareDestroy(project, "t");
  await foreignCommit(project, "t", "WRITE", []);
  expect(codesOf(await project.finish(prepared))).toEqual(["stale-plan"]);
  expect(await idsIn(project, "t")).toEqual([1, 2, 3]);
});

test("killed after any one file, it leaves nothing that reads as a table, and can be finished", async () => {
  const start = (await twoLoads({ properties: { "delta.checkpointInterval": "1" } })).write({
    "lake/t/notes.txt": "mine",
  });
  for (let budget = 0; ; budget++) {
    const project = start.copy();
    let left = budget;
    const dying = new Proxy(project.store, {
      get: (store, method) =>
        method !== "delete"
          ? store[method]?.bind(store)
          : async (files) => {
              // Newest first: the order that would shorten a log.
              for (const file of files.toReversed()) {
                if (left-- === 0) throw new Error("Killed.");
                await store.delete([file]);
              }
            },
    });
    if ((await destroy(project, "t", dying)).ok) return expect(budget).toBeGreaterThan(12);
    await expect(project.snapshot("t")).rejects.toMatchObject({
      code: expect.stringMatching(/unsupported-feature|log/),
    });
    expect(codesOf(await project.plan())).toEqual(["being-destroyed"]);
    expect(await destroy(project, "t")).toMatchObject({
      ok: true,
      steps: [{ reason: expect.stringMatching(/cut short/) }],
    });
    expect(filesIn(project.location("t"))).toEqual(["notes.txt"]);
  }
});
