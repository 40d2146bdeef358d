// From the top down: a layer may import only the layers after it.
const layers = [
  "cli/",
  "index\\.ts",
  "library/",
  "apply/",
  "plan/",
  "manifest/",
  "operations/",
  "catalog/",
  "engine/",
  "sql/",
  "delta/",
  "storage/",
  "core/",
];

module.exports = {
  forbidden: [
    ...layers.slice(1).map((layer, index) => ({
      name: `imports-point-down-from-${layer.replace(/\W.*/, "")}`,
      severity: "error",
      from: { path: `^src/${layer}` },
      to: { path: `^src/(${layers.slice(0, index + 1).join("|")})` },
    })),
    {
      name: "no-cycles",
      severity: "error",
      from: {},
      to: { circular: true, viaOnly: { dependencyTypesNot: ["type-only"] } },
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
