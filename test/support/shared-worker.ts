// Runs before each test file. The files of a worker share its modules, because importing src/ afresh for each
// would cost more than most files' tests. So whatever a file stubs is put back when it ends.
import { afterAll, expect, vi } from "vitest";
import "./reuse-duckdb.js";

afterAll(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  vi.unstubAllGlobals();
});

vi.mock = () => {
  throw new Error("A mocked module would miss modules that are loaded, and outlast its file. Use vi.spyOn.");
};

// Their support.ts registers hooks as it is imported, so each of these files must import it again.
if (/engine\/sources\/|large-csv/.test(expect.getState().testPath)) vi.resetModules();
