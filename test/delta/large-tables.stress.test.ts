import { expect, test } from "vitest";
import { loadSnapshot } from "../../src/delta/snapshot.js";
import { add, createTable, store, storeWith } from "./log-fixtures.js";

test.each(["classic", "v2"])(
  "opening a large %s table takes 5 requests and its new commits, and no file list",
  async (policy) => {
    const table = await createTable({
      properties: { "delta.checkpointInterval": "2", "delta.checkpointPolicy": policy },
    });
    await table.write(Array.from({ length: 30_000 }, () => add(crypto.randomUUID() + crypto.randomUUID())));
    await table.grow(2);
    let [requests, bytes] = [0, 0];
    const counting = storeWith({
      async read(...args) {
        requests++;
        const body = await store.read(...args);
        bytes += body.length;
        return body;
      },
      list(...args) {
        requests++;
        return store.list(...args);
      },
    });
    const snapshot = await loadSnapshot(counting, table.location);
    expect(requests).toBeLessThanOrEqual(5 + 1);
    expect(bytes).toBeLessThan(600_000);
    expect(snapshot.origin.totals).toEqual({ numFiles: 30_002, tableSizeBytes: 3_000_200 });
    expect((await snapshot.files()).length).toBe(30_002);
    expect(bytes).toBeGreaterThan(1_500_000);
  },
);
