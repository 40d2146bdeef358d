// Writes docs/reference/errors.md from the list in src/core/error-codes.ts:
// `node scripts/document-errors.mjs && npm run format`.
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { transform } from "esbuild";

export const indexFile = fileURLToPath(new URL("../docs/reference/errors.md", import.meta.url));

const INTRODUCTION = `<!-- Generated from src/core/error-codes.ts by scripts/document-errors.mjs. -->

# Error codes

Every error, warning and hazard has a code. The command line prints it in brackets, as in \`error[unknown-column]\`. In
JSON output, and on the library's \`DeltaformError\` and \`Diagnostic\`, it is the field \`code\`.

This page says what each code means. The message that comes with it names the table, file or value at fault, and most
come with a suggested fix. In scripts, match on the code: a released code keeps its spelling, while messages may be
reworded. Later releases may add codes.
`;

export function errorIndex(topics) {
  const sections = Object.entries(topics).map(([topic, codes]) => {
    const rows = Object.entries(codes).map(([code, meaning]) => `| \`${code}\` | ${meaning} |\n`);
    return `## ${topic}\n\n| Code | Meaning |\n| --- | --- |\n${rows.join("")}`;
  });
  return [INTRODUCTION, ...sections].join("\n");
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const source = readFileSync(new URL("../src/core/error-codes.ts", import.meta.url), "utf8");
  const { code } = await transform(source, { loader: "ts" });
  const { ERROR_CODES } = await import(`data:text/javascript,${encodeURIComponent(code)}`);
  writeFileSync(indexFile, errorIndex(ERROR_CODES));
}
