import { expect, test } from "vitest";
import { findSourceFiles } from "../../../src/operations/source-files/find.js";
import { store, struct } from "../../engine/sources/support.js";
import { openEngine } from "../../engine/write/tables.js";
import { temporaryFolder, writeFiles } from "../../support/folders.js";
import { isFullSweep } from "../../support/sweep.js";

// It goes through 100 MB several times.
test.runIf(isFullSweep)(
  "JSON records that are read in slices keep their lines, and none is lost",
  async () => {
    const text = "x".repeat(200_000);
    const qtyOf = (id) => ({ 100: "oops", 480: '"x"' })[id] ?? 1;
    const lines = Array.from({ length: 500 }, (_, id) => `{"id":${id},"qty":${qtyOf(id)},"text":"${text}"}`);
    const root = writeFiles(temporaryFolder(), { "a.jsonl": lines.join("\n"), "b.jsonl": '{"id":tru}' });
    const engine = await openEngine({ memoryLimit: 200 * 2 ** 20 });
    const input = { kind: "files", files: await findSourceFiles(store, { root }), options: {} };
    const { good, bad } = await (
      await engine.screen({ input, types: struct("id:long, qty:int") })
    ).separate();

    const found = [];
    for await (const batch of bad.jsonLines({ columns: ["file", "line"] }))
      found.push(...batch.map((row) => JSON.parse(row)));
    expect(found).toEqual([
      { file: "a.jsonl", line: 101 },
      { file: "a.jsonl", line: 481 },
      { file: "b.jsonl", line: 1 },
    ]);
    expect(await good.count()).toBe(498);
  },
);
