// delta-rs reads a quarantine, and the table that its job has loaded.
import { expect, test } from "vitest";
import { columns, job, localProject, table } from "../support/project.js";
import { freshLake, readWithDeltaRs, stayOffline } from "./support/lakes.js";

stayOffline();

test.each(["local", "s3"])(
  "on %s, delta-rs finds each source row in one of the two tables",
  async (store) => {
    const lake = await freshLake(store);
    const project = localProject(lake).declare(
      table("rejects"),
      table("t", { columns: columns({ id: "long", v: "string" }) }),
      job("load", {
        target: "t",
        mode: "append",
        source: { path: "data" },
        badRows: { quarantine: "rejects" },
      }),
    );
    const asOf = Date.UTC(2026, 2, 14);
    await project.write({ "data/1.csv": 'id,v\n1,a\nx,"東京\nline"\n3\n' }).settle({ asOf });
    await project.write({ "data/2.jsonl": '{"id":4}\n{"id":5,\n' }).settle({ asOf });

    const read = (name, sql) => readWithDeltaRs(lake, project.location(name), sql);
    expect(await read("t", "SELECT id FROM t ORDER BY id")).toEqual([{ id: 1 }, { id: 4 }]);
    const from = {
      job: "load",
      reason: expect.stringMatching(/\.$/),
      loaded_at: "2026-03-14 00:00:00+00:00",
    };
    expect(await read("rejects", "SELECT * FROM t ORDER BY file, line")).toEqual([
      { ...from, file: "1.csv", line: 3, record: 'x,"東京\nline"', code: "value-does-not-fit" },
      { ...from, file: "1.csv", line: 5, record: "3", code: "malformed-csv" },
      { ...from, file: "2.jsonl", line: 2, record: '{"id":5,', code: "malformed-json" },
    ]);
  },
);
