import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";
import { compileSchema } from "./scripts/compile-schema.mjs";

await compileSchema();

// The limits end a test that hangs, and a whole sweep takes many times as long as its slice.
const minutes = 60_000 * (process.env.DELTAFORM_SWEEP === "full" ? 6 : 1);

const sharedWorkers = { isolate: false, setupFiles: ["test/support/shared-worker.ts"] };

export default defineConfig({
  test: {
    // Tests often wait for a disk or a peer, so one more than there are cores keeps those busy.
    maxWorkers: Math.min(8, availableParallelism() + 1),
    projects: [
      {
        test: {
          name: "unit",
          ...sharedWorkers,
          include: ["test/**/*.test.ts"],
          exclude: ["test/acceptance/**", "test/interop/**"],
          testTimeout: 2 * minutes,
          hookTimeout: 2 * minutes,
        },
      },
      {
        test: {
          name: "acceptance",
          ...sharedWorkers,
          include: ["test/acceptance/**/*.test.ts"],
          globalSetup: ["test/support/build-cli.ts"],
          testTimeout: 5 * minutes,
          hookTimeout: 2 * minutes,
        },
      },
      {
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
