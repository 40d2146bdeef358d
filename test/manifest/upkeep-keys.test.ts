import { expect, test } from "vitest";
import { DAY } from "../../src/core/duration.js";
import { COLUMNS, expectMistakes, job, loadValid, project, table } from "./support.js";

const orders = (body) => table("orders", COLUMNS + body);

test("maintenance, clones, restores and engines are modelled", async () => {
  const loaded = await loadValid(
    project("engine: spark\ncatalog: unity\ndefaultCatalog: main\ndefaultSchema: sales") +
      table("copy", "from: { clone: orders, version: 12, shallow: true }\noptimize: true") +
      orders(`from: { parquet: true }
optimize: { targetFileSize: 1 GB, zOrderBy: [id], where: day >= :run_date }
retention: { rows: { column: day, keep: 400 days } }
write: { optimizeWrite: true, autoCompact: false }
symlinkManifest: true`) +
      job("undo", "mode: restore\nrestore: { timestamp: 2026-01-31 }\nengine: embedded"),
  );
  expect(loaded).toMatchObject({
    engine: "spark",
    catalog: "unity",
    tables: [
      {
        from: { kind: "parquet" },
        optimize: { targetFileSize: 1024 ** 3, zOrderBy: ["id"], where: "day >= :run_date" },
        retention: { rows: { column: "day", keep: 400 * DAY } },
        write: { optimizeWrite: true, autoCompact: false },
        symlinkManifest: true,
      },
      { from: { kind: "clone", source: { name: "orders", version: 12 }, shallow: true }, optimize: {} },
    ],
    jobs: [{ action: { mode: "restore", timestamp: Date.UTC(2026, 0, 31) }, engine: "embedded" }],
  });
});

test.each([
  [table("a", "from: { clone: »b }") + table("b", "from: { clone: a }"), "dependency-cycle", "Remove from"],
  [orders("from: { parquet: true, »shallow: true }"), "conflicting-keys", "clone"],
  [orders("partitionBy: [day]\noptimize: { zOrderBy: [»day] }"), "conflicting-keys", "zOrderBy"],
  [orders("clusterBy: [day]\noptimize: { »zOrderBy: [id] }"), "conflicting-keys", "one of the two"],
  [orders("retention: { rows: { column: »id, keep: 1 day } }"), "invalid-value", "date or timestamp"],
  [orders("") + job("j", "mode: restore\n»restore: {}"), "missing-key", "version, timestamp"],
])("mistake %#", (text, code, fix) => expectMistakes(text, [[code, fix]]));
