import { expect, test, vi } from "vitest";
import { append, newTable, openEngine } from "./tables.js";

async function load(options, source = "SELECT md5(i::VARCHAR) AS v FROM range(100000) t(i)") {
  const table = await newTable("v string", { engine: await openEngine(options) });
  return (await table.run(append(source))).rows.inserted;
}

test("work that is out of memory passes with a higher --memory-limit", async () => {
  const source =
    "SELECT string_agg(v, '' ORDER BY v) AS v FROM (SELECT repeat(i::VARCHAR, 20) AS v FROM range(100000) t(i))";
  await expect(load({ memoryLimit: 2 ** 24 }, source)).rejects.toMatchObject({
    code: "out-of-memory",
    fix: expect.stringContaining("Raise --memory-limit"),
  });
  expect(await load({ memoryLimit: 2 ** 29 }, source)).toBe(1);
});

test.each([
  ["scratch-limit", "1MB", "raise DELTAFORM_SCRATCH_LIMIT"],
  ["invalid-scratch-limit", "lots", "such as 20GB"],
])("%s passes with another DELTAFORM_SCRATCH_LIMIT", async (code, limit, phrase) => {
  try {
    vi.stubEnv("DELTAFORM_SCRATCH_LIMIT", limit);
    await expect(load({})).rejects.toMatchObject({ code, fix: expect.stringContaining(phrase) });
    vi.stubEnv("DELTAFORM_SCRATCH_LIMIT", "20GB");
    expect(await load({})).toBe(100_000);
  } finally {
    vi.unstubAllEnvs();
  }
});
