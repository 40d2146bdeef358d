import { expect, test } from "vitest";
import { importSource } from "../../../src/import/import-source.js";
import { openStore } from "../../../src/storage/open-store.js";
import { temporaryFolder, writeFiles } from "../../support/folders.js";

test("a folder of files without extensions is imported with the flag that its error names", async () => {
  const folder = writeFiles(temporaryFolder(), { "data/20260101_00007": "id,name\n1,Ann\n" });
  const options = { store: openStore(), folder };
  await expect(importSource("data", options)).rejects.toMatchObject({
    fix: expect.stringMatching(/20260101_00007.*--file-format/),
  });
  expect((await importSource("data", { ...options, format: "csv" })).text).toContain("format: csv");
});
