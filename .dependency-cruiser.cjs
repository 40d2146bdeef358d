// From the top down: a layer may import only the layers after it. docs/architecture.md says what each is for.
const layers = [
  "cli/",
  "index\\.ts",
  "library/",
  "review/",
  "import/",
  "apply/",
  "plan/",
  "progress/",
  "diff/",
  "project/",
  "manifest/",
  "operations/",
  "catalog/",
  "engine/",
  "sql/",
  "delta/",
  "storage/",
  "core/",
];

const readingLayers = "^src/(review|import|plan|progress|diff|project)/";

// The modules whose purpose is to commit to a table or delete its files. A few others both read and write, such as
// delta/log/checksum.ts: the planner's store refuses their writes, and scripts/no-commits.grit covers methods.
const writers = [
  "^src/delta/commit/(commit|put-commit|transaction)\\.ts",
  "^src/delta/(checkpoint|log-cleanup)\\.ts",
  "^src/engine/(duckdb|spark)/(write|optimize)/",
  "^src/operations/(clone/(clone-table|copy-files)|convert/convert-to-delta|destroy/destroy-table)\\.ts",
  "^src/operations/(definition/truncate-history|generate-symlink-manifest|optimize/optimize|quarantine/set-aside|vacuum/vacuum)\\.ts",
  "^src/operations/(restore/(restore-table|commit-progress)|runs/(commit-run|record-store|side-files))\\.ts",
];

module.exports = {
  forbidden: [
    ...layers.slice(1).map((layer, index) => ({
      name: `imports-point-down-from-${layer.replace(/\W.*/, "")}`,
      severity: "error",
      from: { path: `^src/${layer}` },
      to: { path: `^src/(${layers.slice(0, index + 1).join("|")})` },
    })),
    { name: "no-cycles", severity: "error", from: {}, to: { circular: true } },
    {
      name: "only-apply-commits-or-deletes",
      severity: "error",
      from: { path: readingLayers },
      to: { path: writers },
    },
    {
      name: "executors-leave-staleness-to-verify",
      severity: "error",
      from: { path: "^src/apply/" },
      to: { path: "^src/progress/stale-plan\\.ts" },
    },
    {
      name: "diff-has-no-io",
      severity: "error",
      from: { path: "^src/diff/" },
      to: { path: "^src/(storage|catalog|project)/|^src/engine/(duckdb|spark)/" },
    },
    {
      name: "diff-has-no-node-modules",
      severity: "error",
      from: { path: "^src/diff/" },
      to: { dependencyTypes: ["core"] },
    },
    {
      name: "no-dev-dependencies",
      severity: "error",
      from: {},
      to: { dependencyTypes: ["npm-dev", "npm-no-pkg"], dependencyTypesNot: ["type-only"] },
    },
  ],
  options: {
    doNotFollow: { path: "node_modules" },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: "tsconfig.json" },
    enhancedResolveOptions: { exportsFields: ["exports"], conditionNames: ["import", "node", "default"] },
  },
};
