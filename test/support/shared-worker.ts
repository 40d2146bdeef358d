// Runs before each test file. The files of a worker share its modules, because importing src/ afresh for each
// would cost more than most files' tests. So whatever a file stubs is put back when it ends.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, expect, vi } from "vitest";
import "./reuse-duckdb.js";

const { testPath } = expect.getState();
const text = readFileSync(testPath, "utf8");
const mocked = Array.from(text.matchAll(/^vi\.mock\(\s*"(.+?)"/gm), ([, path]) =>
  path.startsWith(".") ? join(dirname(testPath), path) : path,
);

// A mock reaches only modules that are imported after it. The helpers in engine/sources register hooks on import.
if (mocked.length > 0 || (testPath + text).includes("engine/sources/")) vi.resetModules();

afterAll(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  vi.unstubAllGlobals();
  for (const path of mocked) vi.doUnmock(path);
  if (mocked.length > 0) vi.resetModules();
});
