import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";
import { compileSchema } from "./scripts/compile-schema.mjs";

await compileSchema();

const minutes = 60_000;

export default defineConfig({
  test: {
    // The default leaves a core idle, which on a small runner is half the machine.
    maxWorkers: Math.min(8, Math.max(2, availableParallelism())),
    projects: [
      {
        test: {
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: ["test/acceptance/**", "test/interop/**"],
          testTimeout: 2 * minutes,
          hookTimeout: 2 * minutes,
        },
      },
      {
        test: {
          name: "acceptance",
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
