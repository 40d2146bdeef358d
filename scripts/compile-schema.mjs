// Compiles the manifest schema ahead of time: ajv takes longer to do that than all the rest of `validate`.
// The result is ignored by Git; the build and the test runner both call this first.
import { createHash } from "node:crypto";
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const schemaFile = new URL("../schemas/manifest.schema.json", import.meta.url);
const outputFile = fileURLToPath(new URL("../src/manifest/schema/validators.js", import.meta.url));

export async function compileSchema() {
  const schema = readFileSync(schemaFile, "utf8");
  const script = readFileSync(new URL(import.meta.url));
  const header = `// Generated from ${createHash("sha256").update(schema).update(script).digest("hex")}\n`;
  if (existsSync(outputFile) && readFileSync(outputFile, "utf8").startsWith(header)) return;

  const { Ajv } = await import("ajv");
  const { default: standalone } = await import("ajv/dist/standalone/index.js");
  const ajv = new Ajv({
    allErrors: true,
    allowUnionTypes: true,
    inlineRefs: false,
    messages: false,
    strictNumbers: false,
    verbose: true,
    code: { source: true, esm: true },
  });
  ajv.addSchema(JSON.parse(schema), "manifest");
  const code = standalone(ajv, {
    validateProject: "manifest#/definitions/project",
    validateTable: "manifest#/definitions/table",
    validateJob: "manifest#/definitions/job",
  });
  // A build and a test run may overlap, and neither may see half a file.
  const draft = `${outputFile}.${process.pid}`;
  writeFileSync(draft, header + code);
  renameSync(draft, outputFile);
}
