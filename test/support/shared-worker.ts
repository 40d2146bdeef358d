// Runs before each test file. The files of a worker share its modules, because importing src/ afresh for each
// would cost more than most files' tests. So whatever a file stubs is put back when it ends.
import { readFileSync } from "node:fs";
import { afterAll, expect, vi } from "vitest";
import "./reuse-duckdb.js";

// Every Node that a test starts would parse these certificates first, which can take longer than its work.
delete process.env.NODE_EXTRA_CA_CERTS;

// The helpers in engine/sources register hooks when they are imported, so their users import them afresh.
const { testPath } = expect.getState();
if ((testPath + readFileSync(testPath, "utf8")).includes("engine/sources/")) vi.resetModules();

afterAll(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  vi.unstubAllGlobals();
});
