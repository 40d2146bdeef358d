import { existsSync, statfsSync } from "node:fs";
import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";
import { compiledSource } from "./scripts/compile-for-tests.mjs";
import { compileSchema } from "./scripts/compile-schema.mjs";

await compileSchema();

// Watch mode has to see the source change.
const plugins = process.argv.includes("run") ? [await compiledSource()] : [];

// The limits end a test that hangs, and a whole sweep takes many times as long as its slice.
const minutes = 60_000 * (process.env.DELTAFORM_SWEEP === "full" ? 6 : 1);

const STRESS = "test/**/*.stress.test.ts";

const sharedWorkers = { isolate: false, setupFiles: ["test/support/shared-worker.ts"] };

// Short tests run much code a few times each, so V8 is told to spend less on optimising it and on collecting garbage.
// Its flags change between versions, and Node does not start with one that it does not know.
const execArgv = process.versions.node.startsWith("20.")
  ? [
      "--no-turbo-inlining",
      "--interrupt-budget=600000",
      "--no-flush-bytecode",
      "--min-semi-space-size=16",
      "--single-threaded-gc",
    ]
  : [];

// Each commit is flushed to the disk, which costs nothing in memory. Containers often have little room there.
const memory = existsSync("/dev/shm") && statfsSync("/dev/shm");
const unitEnvironment = {
  ...(memory && memory.bavail * memory.bsize > 2 ** 32 && { TMPDIR: "/dev/shm" }),
  // DuckDB allocates and frees a great deal for each statement, so glibc is told to keep what is freed.
  GLIBC_TUNABLES:
    "glibc.malloc.tcache_count=4000:glibc.malloc.top_pad=16777216:glibc.malloc.trim_threshold=268435456",
};

export default defineConfig({
  test: {
    // Tests often wait for a disk or a peer, so one more than there are cores keeps those busy.
    maxWorkers: Math.min(8, availableParallelism() + 1),
    projects: [
      {
        plugins,
        test: {
          name: "unit",
          ...sharedWorkers,
          execArgv,
          env: unitEnvironment,
          include: ["test/**/*.test.ts"],
          exclude: ["test/acceptance/**", "test/interop/**", STRESS],
          testTimeout: 2 * minutes,
          hookTimeout: 2 * minutes,
        },
      },
      {
        plugins,
        test: {
          name: "acceptance",
          ...sharedWorkers,
          execArgv,
          include: ["test/acceptance/**/*.test.ts"],
          exclude: [STRESS],
          globalSetup: ["test/support/build-cli.ts"],
          testTimeout: 5 * minutes,
          hookTimeout: 2 * minutes,
        },
      },
      {
        plugins,
        test: {
          name: "stress",
          ...sharedWorkers,
          env: unitEnvironment,
          include: [STRESS],
          globalSetup: ["test/support/build-cli.ts"],
          testTimeout: 5 * minutes,
          hookTimeout: 2 * minutes,
        },
      },
      {
        plugins,
        test: {
          name: "interop",
          include: ["test/interop/**/*.test.ts"],
          globalSetup: ["test/support/build-cli.ts", "test/interop/support/start-peers.ts"],
          testTimeout: 10 * minutes,
          hookTimeout: 10 * minutes,
        },
      },
    ],
  },
});
