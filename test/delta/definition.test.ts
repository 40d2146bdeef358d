import { describe, expect, test } from "vitest";
import { assignColumnMapping, fieldId, physicalName } from "../../src/delta/column-mapping.js";
import {
  columnIdentity,
  columnInvariant,
  rawType,
  tableConstraints,
  withIdentity,
} from "../../src/delta/column-rules.js";
import {
  assertReadable,
  assertWritable,
  canonicalFeature,
  isFeatureEnabled,
  protocolOf,
  protocolWith,
  requiredFeatures,
  supportedFeatures,
} from "../../src/delta/features.js";
import { normalizeProperty, samePropertyValue, tableProperties } from "../../src/delta/properties.js";
import { parseSchema, serializeSchema } from "../../src/delta/schema-json.js";
import { walkFields } from "../../src/delta/schema-walk.js";
import { definitionOf, field, withProperties } from "./log-fixtures.js";

const versions = (minReaderVersion, minWriterVersion, lists = {}) => ({
  minReaderVersion,
  minWriterVersion,
  ...lists,
});
const struct = (...fields) => ({ kind: "struct", fields });
const schemaText = (...types) =>
  JSON.stringify({ type: "struct", fields: types.map((type) => ({ name: "a", type })) });

describe("schemas", () => {
  test("an identity keeps every digit", () => {
    const identity = { start: 1n, step: -2n, allowExplicitInsert: false, highWaterMark: -(2n ** 63n) + 1n };
    const schema = struct(withIdentity(field("id", "long"), identity));
    expect(serializeSchema(schema)).toContain('"delta.identity.highWaterMark":-9223372036854775807');
    expect(parseSchema(serializeSchema(schema))).toEqual(schema);
    expect(columnIdentity(schema.fields[0])).toEqual(identity);
  });

  test("varchar is a string that keeps its bound", () => {
    const [column] = parseSchema(schemaText("varchar(5)")).fields;
    expect([column.type, rawType(column)]).toEqual([{ kind: "string" }, "varchar(5)"]);
  });

  test.each([
    ["{", "not JSON"],
    ['"long"', "not a struct"],
    [schemaText("long", "long"), "a twice"],
    [schemaText("decimal(39,0)"), "decimal(39,0)"],
    [schemaText("interval day"), "interval day"],
    [
      schemaText(
        Array.from({ length: 300 }).reduce((elementType) => ({ type: "array", elementType }), "long"),
      ),
      "levels deep",
    ],
  ])("a bad one is refused (%#)", (text, message) => {
    expect(() => parseSchema(text)).toThrow(message);
  });

  test("rules are read, and one that cannot be is not taken for absent", () => {
    const ruled = (text) => field("a", "long", { metadata: { "delta.invariants": text } });
    expect(columnInvariant(ruled('{"expression":{"expression":"a > 3"}}'))).toBe("a > 3");
    expect(() => columnInvariant(ruled("a > 3"))).toThrow("delta.invariants");
    expect(tableConstraints({ configuration: { "delta.constraints.big": "a > 3", other: "x" } })).toEqual([
      { name: "big", expression: "a > 3" },
    ]);
  });

  test("column mapping keeps old names, reaches into arrays, and never reuses an id", () => {
    const items = { kind: "array", element: struct(field("x", "long")), containsNull: true };
    const plain = definitionOf({ fields: [field("items", items), field("old", "long")] });
    const mapped = assignColumnMapping(withProperties(plain, { "delta.columnMapping.mode": "name" }), {
      keepNames: true,
    });
    const readded = assignColumnMapping({
      ...mapped,
      schema: struct(mapped.schema.fields[0], field("old", "long")),
    });
    expect(
      Array.from(walkFields(readded.schema), (nested) => [
        fieldId(nested.field),
        physicalName(nested.field, "name"),
      ]),
    ).toEqual([
      [1, "items"],
      [2, "x"],
      [4, expect.stringMatching(/^col-/)],
    ]);
    expect(tableProperties(readded.metadata).maxColumnId).toBe(4);
  });
});

describe("protocols", () => {
  const base = ["appendOnly", "invariants"];

  test.each([
    [undefined, [], versions(1, 2)],
    [undefined, ["checkConstraints"], versions(1, 3)],
    [undefined, ["changeDataFeed"], versions(1, 7, { writerFeatures: [...base, "changeDataFeed"] })],
    [undefined, ["columnMapping"], versions(2, 7, { writerFeatures: [...base, "columnMapping"] })],
    [
      undefined,
      ["rowTracking"],
      versions(1, 7, { writerFeatures: [...base, "rowTracking", "domainMetadata"] }),
    ],
    [versions(1, 4), ["columnMapping"], versions(2, 5)],
    [versions(2, 6), ["generatedColumns"], versions(2, 6)],
  ])("%j with %j", (protocol, features, expected) => {
    expect(protocolWith(protocol, features)).toEqual(expected);
  });

  test("T1 timestamp_ntz lists its feature for both, and dropping it gives the legacy pair back", () => {
    const protocol = protocolWith(
      versions(1, 2),
      requiredFeatures(definitionOf({ fields: [field("at", "timestamp_ntz")] })),
    );
    expect(protocol).toEqual(
      versions(3, 7, { readerFeatures: ["timestampNtz"], writerFeatures: [...base, "timestampNtz"] }),
    );
    expect(protocolOf([...supportedFeatures(protocol)].filter((name) => name !== "timestampNtz"))).toEqual(
      versions(1, 2),
    );
  });

  test("a preview serves for its feature", () => {
    const protocol = protocolOf(["typeWidening-preview"]);
    expect(protocolWith(protocol, ["typeWidening"])).toBe(protocol);
  });

  test("a feature is enabled only when both supported and switched on", () => {
    const enabled = definitionOf({ properties: { "delta.enableDeletionVectors": "TRUE" } });
    const cases = [
      enabled,
      { ...enabled, protocol: versions(1, 2) },
      definitionOf({ features: ["deletionVectors"] }),
    ];
    expect(cases.map((definition) => isFeatureEnabled(definition, "deletionVectors"))).toEqual([
      true,
      false,
      false,
    ]);
  });

  test.each(["catalogManaged", "later", "constructor"])(
    "the reader feature %s is refused by name",
    (name) => {
      expect(() =>
        assertReadable(versions(3, 7, { readerFeatures: [name], writerFeatures: [name] })),
      ).toThrow(`feature ${name}`);
    },
  );

  test.each(["icebergCompatV2", "later"])("the writer feature %s stops writes alone", (name) => {
    const definition = definitionOf({ features: [name] });
    assertReadable(definition.protocol);
    expect(() => assertWritable(definition)).toThrow(`feature ${name}`);
  });

  test("collations stop writes only where a column has one", () => {
    assertWritable(definitionOf({ features: ["collations"] }));
    const fields = [field("name", "string", { metadata: { __COLLATIONS: { name: "ICU.de_DE" } } })];
    expect(() => assertWritable(definitionOf({ fields }))).toThrow("column name");
  });

  test("a feature's name is matched in any case", () => {
    expect(canonicalFeature("DELETIONVECTORS")).toBe("deletionVectors");
    expect(() => canonicalFeature("deletionVector")).toThrow(
      expect.objectContaining({ fix: "Did you mean deletionVectors?" }),
    );
  });
});

describe("properties", () => {
  test("keys and values are normalised", () => {
    expect(normalizeProperty("DELTA.logretentionduration", "2 weeks")).toEqual({
      key: "delta.logRetentionDuration",
      value: "interval 14 days",
    });
    expect(normalizeProperty("Owner", " Me")).toEqual({ key: "Owner", value: " Me" });
    expect(samePropertyValue("delta.logRetentionDuration", "7 days", "interval 1 week")).toBe(true);
    expect(samePropertyValue("owner", "TRUE", "true")).toBe(false);
  });

  test.each([
    ["delta.apendOnly", "true", "Did you mean delta.appendOnly?"],
    ["delta.checkpointInterval", "0", "whole number from 1"],
    ["delta.minReaderVersion", "2", "under protocol"],
    ["delta.columnMapping.maxColumnId", "9", "Remove it"],
  ])("%s = %s is refused", (key, value, fix) => {
    expect(() => normalizeProperty(key, value)).toThrow(
      expect.objectContaining({ fix: expect.stringContaining(fix) }),
    );
  });

  test("an unreadable retention is an error when asked for, never the default", () => {
    const properties = tableProperties({
      configuration: { "delta.deletedFileRetentionDuration": "interval 2 months" },
    });
    expect(properties.checkpointInterval).toBe(10);
    expect(() => properties.deletedFileRetention).toThrow("interval 2 months");
  });
});
