import { cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { expect, test } from "vitest";
import { cliProject, columns, job, sorted, table } from "../support/project.js";
import { hasPublicData, publicFile } from "../support/public-data.js";

test.skipIf(!hasPublicData)(
  "dated snapshots loaded as SCD2 come back when filtered to their date",
  async () => {
    const names = readdirSync(publicFile("data/sp500")).sort();
    const plainReader = await (await DuckDBInstance.create()).connect();
    const original = async (name: string) =>
      (
        await plainReader.runAndReadAll("FROM read_csv($1, all_varchar = true)", [
          publicFile(`data/sp500/${name}`),
        ])
      ).getRowObjectsJS();
    const header = Object.keys((await original(names[0]))[0]);
    const types = {
      ...Object.fromEntries(header.map((name) => [name, "string"])),
      valid_from: "date",
      valid_to: "date",
    };
    const project = cliProject().declare(
      table("members", { columns: columns(types) }),
      job("load", {
        target: "members",
        source: { path: "data", metadata: { file: "file" } },
        incremental: true,
        mode: "scd2",
        scd2: { keys: ["Symbol"], input: "snapshot", effectiveAt: "CAST(substring(file, 14, 10) AS DATE)" },
      }),
    );
    // Some arrive alone, and some together.
    for (const batch of [names.slice(0, 1), names.slice(1, 2), names.slice(2)]) {
      for (const name of batch) cpSync(publicFile(`data/sp500/${name}`), join(project.folder, "data", name));
      await project.settle();
    }

    const versions = await project.rows("members");
    for (const name of names) {
      const day = name.slice(13, 23);
      const asOfDay = versions
        .filter((row) => row.valid_from <= day && (row.valid_to === null || day < row.valid_to))
        .map(({ valid_from, valid_to, ...row }) => row);
      expect(sorted(asOfDay)).toEqual(sorted(await original(name)));
    }
    expect(versions.length).toBeLessThan(2 * 503);
  },
);
