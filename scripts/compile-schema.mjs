// Compiles the schemas ahead of time: ajv takes longer to do that than all the rest of `validate`.
// The results are ignored by Git; the build and the test runner both call this first.
import { createHash } from "node:crypto";
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

export async function compileSchema() {
  await compile(
    "manifest",
    "../src/manifest/schema/validators.js",
    { allErrors: true, messages: false, strictNumbers: false, verbose: true },
    {
      validateProject: "manifest#/definitions/project",
      validateTable: "manifest#/definitions/table",
      validateJob: "manifest#/definitions/job",
      validateView: "manifest#/definitions/view",
    },
  );
  await compile("plan", "../src/plan/saved/validator.js", {}, { validatePlan: "plan" });
}

async function compile(name, output, options, exports) {
  const outputFile = fileURLToPath(new URL(output, import.meta.url));
  const schema = readFileSync(new URL(`../schemas/${name}.schema.json`, import.meta.url), "utf8");
  const script = readFileSync(new URL(import.meta.url));
  const header = `// Generated from ${createHash("sha256").update(schema).update(script).digest("hex")}\n`;
  if (existsSync(outputFile) && readFileSync(outputFile, "utf8").startsWith(header)) return;

  const { Ajv } = await import("ajv");
  const { default: standalone } = await import("ajv/dist/standalone/index.js");
  const ajv = new Ajv({
    ...options,
    allowUnionTypes: true,
    inlineRefs: false,
    code: { source: true, esm: true },
  });
  ajv.addSchema(JSON.parse(schema), name);
  // A build and a test run may overlap, and neither may see half a file.
  const draft = `${outputFile}.${process.pid}`;
  writeFileSync(draft, header + standalone(ajv, exports));
  renameSync(draft, outputFile);
}
