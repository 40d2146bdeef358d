import { readFileSync } from "node:fs";
import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import schema from "../../schemas/manifest.schema.json";
import { referenceFile, withKeyTables } from "../../scripts/document-schema.mjs";
import { SIDE_EFFECT_HAZARDS } from "../../src/manifest/hazard-codes.js";
import { loadValid } from "./support.js";

const page = readFileSync(referenceFile, "utf8");
const samples = [...page.matchAll(/```yaml\n([\s\S]*?)```/g)].map(([, text]) => text);
const editorAccepts = new Ajv({ allowUnionTypes: true }).compile(schema);

test("the key tables are current (node scripts/document-schema.mjs writes them)", () => {
  // Biome pads the cells afterwards.
  const unpadded = (text) => text.replace(/ +\|/g, " |").replace(/-{3,}/g, "---");
  expect(unpadded(page)).toBe(unpadded(withKeyTables(page)));
});

test("the reference's samples load, and editors accept them", async () => {
  expect((await loadValid(samples.join("---\n"))).tables).toHaveLength(2);
  const documents = parseAllDocuments(samples.join("---\n")).map((document) => document.toJS());
  expect(documents.filter((document) => !editorAccepts(document))).toEqual([]);
  expect(documents.filter((document) => editorAccepts({ ...document, misspelt: 1 }))).toEqual([]);
});

test("every key has a description", () => {
  const undescribed = ({ properties = {}, items, additionalProperties }) => [
    ...Object.keys(properties).filter((key) => !properties[key].description),
    ...[...Object.values(properties), items, additionalProperties].filter(Boolean).flatMap(undescribed),
  ];
  expect([schema, ...Object.values(schema.definitions)].flatMap(undescribed)).toEqual([]);
});

test("allow takes the hazards that are side effects", () => {
  expect(schema.definitions.hazards.items.enum).toEqual(SIDE_EFFECT_HAZARDS);
});
