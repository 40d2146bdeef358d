import { describe, expect, test } from "vitest";
import { cliProject, columns, errorsOf, job, localProject, table } from "../support/project.js";
import { sweepSize } from "../support/sweep.js";
import { freshLake, readWithDeltaRs, stayOffline } from "./support/lakes.js";
import { deltaRs } from "./support/peers.js";

stayOffline();

const EIGHT = [...Array(8).keys()];
const ROUNDS = sweepSize({ slice: 1, full: 5 });
const CHECKPOINTS = { "delta.checkpointInterval": 3 };
const shape = { columns: columns({ id: "long", v: "string" }), properties: CHECKPOINTS };

function expectAllToSucceed(reports) {
  expect(reports.flatMap(errorsOf)).toEqual([]);
  expect(reports.map(({ ok }) => ok)).toEqual(reports.map(() => true));
}

describe.each(["local", "s3"])("%s", (store) => {
  test("eight processes that apply one project load each file once", async () => {
    const lake = await freshLake(store);
    const source = { path: "data" };
    const project = cliProject(lake).declare(
      table("raw", { ...shape, optimize: true }),
      table("copy", shape),
      table("dim", {
        columns: columns({ id: "long", v: "string", valid_from: "timestamp", valid_to: "timestamp" }),
      }),
      job("load", { target: "raw", mode: "append", source }),
      job("follow", { target: "copy", mode: "append", source: { table: "raw" } }),
      job("track", {
        target: "dim",
        mode: "scd2",
        source,
        incremental: true,
        scd2: { keys: ["id"], input: "changes" },
      }),
    );
    const ids = [];
    // In the first round they also race to create the tables.
    for (let round = 0; round <= ROUNDS; round++) {
      for (const id of [2 * round, 2 * round + 1]) {
        project.write({ [`data/${id}.csv`]: `id,v\n${id},a\n` });
        ids.push({ id });
      }
      const reports = await Promise.all(EIGHT.map(() => project.apply()));
      expectAllToSucceed(reports);
      const inserted = reports
        .flatMap(({ steps }) => steps)
        .reduce((sum, { rows }) => sum + (rows?.inserted ?? 0), 0);
      expect(inserted).toBe(3 * 2);
    }
    await project.expectSettled();
    for (const name of ["raw", "copy", "dim"]) {
      expect(await readWithDeltaRs(lake, project.location(name), "SELECT id FROM t ORDER BY id")).toEqual(
        ids,
      );
    }
  });

  test("eight processes that append different data beside delta-rs lose nothing", async () => {
    const lake = await freshLake(store);
    const names = EIGHT.map((id) => `load-${id}`);
    const documents = [
      table("t", shape),
      ...names.map((name) =>
        job(name, { target: "t", mode: "append", source: { path: name }, startFrom: "beginning" }),
      ),
    ];
    const project = cliProject(lake).declare(...documents);
    await localProject(lake).declare(documents[0]).settle();
    const location = project.location("t");

    const expected = [];
    let isRacing = true;
    const rival = (async () => {
      for (let id = -1; isRacing; id--) {
        await deltaRs.python(
          `
          import pyarrow
          from deltalake import write_deltalake
          rows = pyarrow.table({"id": [args["id"]], "v": ["delta-rs"]})
          write_deltalake(args["location"], rows, mode="append", storage_options=args.get("options"))
          `,
          { id, location, options: lake.deltaRsOptions },
        );
        expected.unshift({ id });
      }
    })();
    const ours = (async () => {
      for (let round = 0; round < ROUNDS; round++) {
        for (const [index, name] of names.entries()) {
          project.write({ [`${name}/${round}.csv`]: `id,v\n${8 * round + index},ours\n` });
          expected.push({ id: 8 * round + index });
        }
        expectAllToSucceed(await Promise.all(names.map((name) => project.apply({ targets: [name] }))));
      }
    })().finally(() => {
      isRacing = false;
    });
    await Promise.all([rival, ours]);

    expect(expected[0].id).toBeLessThan(-1);
    expect(await readWithDeltaRs(lake, location, "SELECT id FROM t ORDER BY id")).toEqual(expected);
    expect(await localProject(lake).rows("t")).toHaveLength(expected.length);
    await project.expectSettled();
  });
});
