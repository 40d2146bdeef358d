import { expect, test } from "vitest";
import { physicalName } from "../../../src/delta/column-mapping.js";
import { formatType } from "../../../src/delta/types.js";
import { describeChanges } from "../../../src/diff/describe-changes.js";
import {
  blankDefinition,
  withColumnMapping,
  withProperties,
  withSchema,
} from "../../../src/operations/definition/edit-definition.js";
import { mergeSchema, overwriteSchema } from "../../../src/operations/definition/merge-schema.js";
import { parseDataType } from "../../../src/sql/data-type.js";

const struct = (fields: string) => parseDataType(`struct<${fields}>`).type;
const tableOf = (fields: string) => withSchema(blankDefinition(), struct(fields));
const merge = (definition, fields: string, retired = []) =>
  mergeSchema(definition, struct(fields), { retired });

test("merging adds columns at any depth as nullable, and changes no type", () => {
  const before = tableOf("id:int not null, a:array<struct<x:int>>");
  const after = merge(before, "n:long not null, ID:long, a:array<struct<y:int not null>>");
  expect(formatType(after.schema)).toBe("struct<id:integer,a:array<struct<x:integer,y:integer>>,n:long>");
  expect(describeChanges(before, after)).toEqual([
    { kind: "addColumn", column: "a.element.y", type: "integer", nullable: true },
    { kind: "addColumn", column: "n", type: "long", nullable: true },
  ]);
});

test("merging never brings back a retired name", () => {
  const before = tableOf("s:struct<x:int>, a:array<struct<x:int>>");
  const source = "FAX:int, s:struct<y:int>, a:array<struct<y:int,z:int>>, gone:struct<y:int>";
  const retired = [["fax"], ["s", "y"], ["a", "y"], ["a", "element", "z"], ["gone", "y"]];
  expect(merge(before, source, retired)).toBe(before);
});

test("merging raises the protocol, and turns on column mapping, where a new column needs it", () => {
  const after = merge(tableOf("id:int"), "`unit price`:int, at:timestamp_ntz");
  expect(after.protocol.readerFeatures.toSorted()).toEqual(["columnMapping", "timestampNtz"]);
  expect(after.schema.fields.map((field) => physicalName(field, "name"))).toEqual([
    "id",
    expect.stringMatching(/^col-/),
    expect.stringMatching(/^col-/),
  ]);
});

test("a column from another table gets an id and a physical name of its own", () => {
  const source = withColumnMapping(tableOf("other:int")).schema;
  const after = mergeSchema(withColumnMapping(tableOf("id:int")), source, { retired: [] });
  expect(after.schema.fields[1].metadata).toEqual({
    "delta.columnMapping.id": 2,
    "delta.columnMapping.physicalName": expect.stringMatching(/^col-/),
  });
});

test("overwriting takes the source's columns, and keeps the rules of those that stay", () => {
  const before = tableOf("id:int not null comment 'Key', a:int, b:int");
  expect(describeChanges(before, overwriteSchema(before, struct("id:int, b:string, c:int")))).toEqual([
    { kind: "dropColumn", column: "a", type: "integer" },
    { kind: "alterColumn", column: "b", attribute: "type", from: "integer", to: "string" },
    { kind: "addColumn", column: "c", type: "integer", nullable: true },
  ]);
  expect(overwriteSchema(before, struct("ID:int, a:int, b:int"))).toBe(before);
});

test("overwriting takes no column from under a constraint or the partitioning", () => {
  const plain = tableOf("id:int, a:int");
  const partitioned = { ...plain, metadata: { ...plain.metadata, partitionColumns: ["a"] } };
  expect(() => overwriteSchema(partitioned, struct("id:int"))).toThrow("partitioning");
  const constrained = withProperties(plain, { "delta.constraints.ok": "a > 0" });
  expect(() => overwriteSchema(constrained, struct("id:int"))).toThrow("constraint ok");
});
