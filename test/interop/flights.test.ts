import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { cliProject, columns, job, table } from "../support/project.js";
import { hasPublicData, publicFile } from "../support/public-data.js";
import { deltaRs } from "./support/peers.js";

const TEXT_COLUMNS = ["carrier", "tailnum", "origin", "dest"];
const KEYS = ["month", "day", "carrier", "flight", "origin"];

test.skipIf(!hasPublicData)(
  "flights: create, append, correct, add a column and vacuum, as delta-rs sees it",
  async () => {
    const [header, ...lines] = readFileSync(publicFile("data/flights.csv"), "utf8").trimEnd().split(/\r?\n/);
    const names = header.replaceAll('"', "").split(",");
    const types = Object.fromEntries(
      names.map((name) => [name, TEXT_COLUMNS.includes(name) ? "string" : "integer"]),
    );
    const [CARRIER, DELAY] = [names.indexOf("carrier"), names.indexOf("arr_delay")];
    const csv = (rows) => `${[header, ...rows].join("\n")}\n`;
    const flights = (keys = {}) =>
      table("flights", { columns: columns(types), partitionBy: ["carrier"], ...keys });
    const load = job("load", { target: "flights", mode: "append", source: { path: "data/*.csv" } });
    const correct = job("correct", {
      target: "flights",
      mode: "merge",
      merge: { keys: KEYS },
      source: { path: "fixes.csv" },
    });

    const project = cliProject();
    const location = project.location("flights");
    const livePaths = () =>
      deltaRs.python("from deltalake import DeltaTable\nresult = DeltaTable(args).file_uris()", location);

    /** Applies; then delta-rs must see exactly `expected`, and no further apply may commit. */
    async function stage(expected: string[], rows?: object) {
      const plan = await project.plan();
      expect(plan.steps.find((step) => step.job)?.rows).toEqual(rows);
      const steps = await project.settle();
      expect(steps.map((step) => step.rows)).toEqual(plan.steps.map((step) => step.rows));
      const seen = await deltaRs.query(location, `SELECT ${names.map((name) => `"${name}"`)} FROM t`);
      expect(seen.map((row) => Object.values(row).join(",")).sort()).toEqual(
        expected.map((line) => line.replaceAll('"', "")).sort(),
      );
      const version = await project.version("flights");
      for (const again of [project, project.copy()]) {
        expect(await again.apply()).toMatchObject({ ok: true, steps: [] });
        expect(await again.version("flights")).toBe(version);
      }
      return steps;
    }

    project.declare(flights());
    await stage([]);

    project.declare(flights(), load).write({ "data/1.csv": csv(lines.slice(0, 15_000)) });
    await stage(lines.slice(0, 15_000), { inserted: 15_000, updated: 0, deleted: 0 });
    project.write({ "data/2.csv": csv(lines.slice(15_000, 19_950)) });
    await stage(lines.slice(0, 19_950), { inserted: 4950, updated: 0, deleted: 0 });

    const isWrong = (line, index) => index < 15_000 && line.split(",")[CARRIER] === '"HA"';
    const corrected = lines.map((line, index) =>
      isWrong(line, index) ? line.split(",").with(DELAY, "9999").join(",") : line,
    );
    const fixes = corrected.filter((line, index) => isWrong(line, index) || index < 100 || index >= 19_950);
    const before = await livePaths();
    project.declare(flights(), load, correct).write({ "fixes.csv": csv(fixes) });
    await stage(corrected, { inserted: 50, updated: lines.filter(isWrong).length, deleted: 0 });
    const after = await livePaths();
    const rewritten = before.filter((path) => !after.includes(path));
    expect(rewritten).toEqual([expect.stringContaining("carrier=HA/")]);

    const wider = { columns: columns({ ...types, note: "string" }) };
    project.declare(flights(wider), load, correct);
    await stage(corrected);
    expect(await deltaRs.query(location, "SELECT count(*) AS n FROM t WHERE note IS NULL")).toEqual([
      { n: 20_000 },
    ]);

    const retention = { timeTravel: "0 hours", vacuum: true };
    project.declare(flights({ ...wider, retention, allow: ["shortens-retention"] }), load, correct);
    const [, vacuum] = await stage(corrected);
    expect(vacuum.files.map((file) => `${location}/${file}`)).toEqual(rewritten);
    expect(project.exists(`lake/flights/${vacuum.files[0]}`)).toBe(false);
  },
);

test("delta-rs writes between our runs, and a sync puts the rows right", async () => {
  const sync = job("sync", {
    target: "t",
    mode: "sync",
    sync: { keys: ["id"] },
    source: { rows: [{ id: 1 }] },
  });
  const project = cliProject().declare(table("t", { columns: columns({ id: "long" }) }), sync);
  await project.settle();
  await deltaRs.python(
    `
    import pyarrow, deltalake
    deltalake.write_deltalake(args, pyarrow.table({"id": [2]}), mode="append")
    deltalake.DeltaTable(args).create_checkpoint()
    `,
    project.location("t"),
  );
  expect(await project.rows("t")).toEqual([{ id: 1 }, { id: 2 }]);
  expect(await project.settle()).toMatchObject([
    { reason: "someone else has changed the table", rows: { deleted: 1 } },
  ]);
  expect(await deltaRs.query(project.location("t"))).toEqual([{ id: 1 }]);
});
