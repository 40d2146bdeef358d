// Writes the key tables of docs/reference/manifests.md from the schema:
// `node scripts/document-schema.mjs && npm run format`.
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const schema = JSON.parse(readFileSync(new URL("../schemas/manifest.schema.json", import.meta.url), "utf8"));
const TYPE_WORDS = { boolean: "true or false", integer: "whole number", string: "text", object: "map" };

export const referenceFile = fileURLToPath(new URL("../docs/reference/manifests.md", import.meta.url));

/** The page, with a fresh table between each `<!-- keys: definition -->` and its `<!-- end -->`. */
export function withKeyTables(page) {
  return page.replace(/(<!-- keys: (\w+) -->\n)[\s\S]*?(<!-- end -->)/g, (_whole, start, name, end) => {
    const rows = rowsOf(schema.definitions[name], "");
    return `${start}${["| Key | Value | Meaning |", "| --- | --- | --- |", ...rows].join("\n")}\n${end}`;
  });
}

function rowsOf({ properties = {}, required = [] }, prefix) {
  return Object.entries(properties)
    .filter(([key]) => key !== "apiVersion" && key !== "kind")
    .flatMap(([key, property]) => {
      const notes = [
        required.includes(key) ? "Required." : "",
        property.description,
        property.default === undefined ? "" : `Default: \`${property.default}\`.`,
      ];
      // A referenced definition has a table of its own.
      return [
        `| \`${prefix}${key}\` | ${labelOf(property)} | ${notes.join(" ").trim()} |`,
        ...rowsOf(property, `${prefix}${key}.`),
        ...rowsOf(property.items ?? {}, `${prefix}${key}[].`),
        ...rowsOf(property.additionalProperties || {}, `${prefix}${key}.*.`),
      ];
    });
}

function labelOf(property) {
  if (property.$ref) {
    const name = property.$ref.split("/").at(-1);
    return schema.definitions[name].properties ? `[${name}](#${name})` : labelOf(schema.definitions[name]);
  }
  if (property.title) return property.title;
  if (property.enum) return property.enum.map((choice) => `\`${choice}\``).join(", ");
  if (property.items) return `list: ${labelOf(property.items)}`;
  return [property.type]
    .flat()
    .map((type) => TYPE_WORDS[type])
    .join(", or ");
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  writeFileSync(referenceFile, withKeyTables(readFileSync(referenceFile, "utf8")));
}
