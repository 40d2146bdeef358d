import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { loadSnapshot } from "../../../src/delta/snapshot.js";
import { openDuckDbEngine } from "../../../src/engine/duckdb/duckdb-engine.js";
import { hasPublicData, publicTables } from "../../support/public-data.js";
import { figuresOf, validTables } from "./public-figures.js";
import { linesOf, store } from "./support.js";

const engine = await openDuckDbEngine({ store, parameters: {} });
afterAll(() => engine.close());

describe.skipIf(!hasPublicData)("public tables", () => {
  test.each(validTables.filter(({ logOnly }) => !logOnly))("$name gives its figures", async (facts) => {
    const table = await loadSnapshot(store, join(publicTables(), facts.name));
    const relation = await engine.open({ input: { kind: "table", table } });
    const { rows, nulls, sums } = facts;
    expect(await figuresOf(relation.jsonLines(), facts)).toEqual({ rows, nulls, sums });
    expect(await relation.count()).toBe(rows);
  });

  test("legacy lists and maps hold the same values as standard ones", async () => {
    const [standard, legacy] = await Promise.all(
      ["parquet-all-types", "parquet-all-types-legacy-format"].map(async (name) => {
        const table = await loadSnapshot(store, join(publicTables(), name));
        const nested = table.schema.fields.filter(({ type }) =>
          ["array", "map", "struct"].includes(type.kind),
        );
        const relation = await engine.open({ input: { kind: "table", table } });
        return (await linesOf(relation, { columns: nested.map((field) => field.name) })).sort();
      }),
    );
    expect(standard.length).toBeGreaterThan(0);
    expect(legacy).toEqual(standard);
  });
});
