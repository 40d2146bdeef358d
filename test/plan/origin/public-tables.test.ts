// Tables that other engines wrote keep their rows through a clone, a restore and a conversion of their files.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { assertRowsWritable, isFeatureEnabled } from "../../../src/delta/features.js";
import { fileLocation } from "../../../src/delta/files/paths.js";
import { cloneTable } from "../../../src/operations/clone/clone-table.js";
import { convertToDelta } from "../../../src/operations/convert/convert-to-delta.js";
import { restoreTable } from "../../../src/operations/restore/restore-table.js";
import { validTables } from "../../engine/read/public-figures.js";
import { localProject } from "../../support/project.js";
import { hasPublicData, publicTables } from "../../support/public-data.js";
import { sweepSize } from "../../support/sweep.js";

const stride = sweepSize({ slice: 15, full: 1 });
const tables = validTables
  .filter(({ logOnly, rows }) => !logOnly && rows <= 2000)
  .filter((_, index) => index % stride === 0);

describe.skipIf(!hasPublicData)("public tables", () => {
  test.each(tables)("$name", async ({ name }) => {
    const project = localProject();
    const { store } = project;
    const at = (table) => project.location(table);
    cpSync(join(publicTables(), name), at("t"), { recursive: true });
    const source = await project.snapshot("t");
    const cloning = cloneTable(store, at("t"), at("shallow"), { shallow: true });
    const refusal = await Promise.resolve(source)
      .then(assertRowsWritable)
      .catch((error) => error);
    if (refusal) return expect(cloning).rejects.toMatchObject({ code: refusal.code });
    await cloning;
    await cloneTable(store, at("shallow"), at("deep"));
    const rows = await project.rows("t");
    expect(await project.rows("deep")).toEqual(rows);

    if (!isFeatureEnabled(source, "appendOnly")) {
      await cloneTable(store, at("t"), at("deep"), { shallow: true, replace: true });
      await restoreTable(store, at("deep"), { version: 0 });
      expect(await project.rows("deep")).toEqual(rows);
    }

    // Where the files alone say what the rows are.
    const files = await source.files();
    const isPlain = source.protocol.minWriterVersion < 5 && source.metadata.partitionColumns.length === 0;
    if (!isPlain || files.length === 0) return;
    for (const [index, file] of files.entries())
      cpSync(fileLocation(at("t"), file.path), join(at("plain"), `${index}.parquet`));
    await convertToDelta(store, at("plain"));
    expect(withoutNulls(await project.rows("plain"))).toEqual(withoutNulls(rows));
  });
});

/** A column that no file holds is not in a converted table. */
function withoutNulls(rows) {
  const tidy = (_, value) => (typeof value === "bigint" ? String(value) : (value ?? undefined));
  return rows.map((row) => JSON.stringify(row, tidy)).sort();
}
