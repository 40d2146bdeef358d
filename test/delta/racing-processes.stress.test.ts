import { execFile } from "node:child_process";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/folders.js";
import { add, createTable } from "./log-fixtures.js";

test("eight processes lose no commit", async () => {
  const table = await createTable({ properties: { "delta.enableRowTracking": "true" } });
  const script = join(temporaryFolder(), "racer.cjs");
  const contents = `
      import { commit } from "./src/delta/commit/commit.js";
      import { loadSnapshot } from "./src/delta/snapshot.js";
      import { LocalStore } from "./src/storage/local-store.js";
      const [location, name] = process.argv.slice(2);
      const store = new LocalStore();
      (async () => {
        for (let round = 0; round < 8; round++) {
          const actions = [{ add: { ...${JSON.stringify(add("").add)}, path: name + round } }];
          await commit(store, { location, snapshot: await loadSnapshot(store, location), actions, operation: { name: "WRITE" } });
        }
      })();`;
  await build({
    stdin: { contents, resolveDir: resolve(".") },
    bundle: true,
    platform: "node",
    outfile: script,
  });
  await Promise.all(
    [..."abcdefgh"].map((name) => promisify(execFile)(process.execPath, [script, table.location, name])),
  );
  const snapshot = await table.open();
  expect(snapshot.version).toBe(64);
  expect(new Set((await snapshot.files()).map((file) => file.baseRowId)).size).toBe(64);
  expect(table.names(/\d\.checkpoint/).length).toBe(6);
});
