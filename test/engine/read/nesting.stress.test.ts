import { expect, test } from "vitest";
import { mapFields } from "../../../src/delta/schema-walk.js";
import { schemaOf, TestTable } from "./support.js";

/** Each wraps a type, a DuckDB value and its expected JSON, with a null beside the value. */
const WRAPPERS = [
  (inner) => ({ type: `array<${inner.type}>`, sql: `[${inner.sql}, NULL]`, json: [inner.json, null] }),
  (inner) => ({
    type: `map<string,${inner.type}>`,
    sql: `MAP {'k': ${inner.sql}, 'n': NULL}`,
    json: { k: inner.json, n: null },
  }),
  (inner) => ({ type: `struct<s:${inner.type}>`, sql: `{"@s": ${inner.sql}}`, json: { s: inner.json } }),
];

const CORES = {
  unchanged: { type: "struct<x:int>", sql: '{"@x": 1}', json: { x: 1 } },
  "widened and extended": {
    type: "struct<y:int,x:long>",
    sql: '{"@x": 1, gone: 2}',
    json: { y: null, x: 1 },
  },
  "left with none of its fields": { type: "struct<y:int>", sql: "{gone: [1]}", json: { y: null } },
};

const wrap = (shapes) => shapes.flatMap((shape) => WRAPPERS.map((wrapper) => wrapper(shape)));

test.each(Object.keys(CORES).flatMap((core) => ["none", "name"].map((mode) => [core, mode])))(
  "a struct that is %s, in every nesting up to three deep, with column mapping %s",
  async (core, mode) => {
    const prefix = mode === "name" ? "col-" : "";
    const once = wrap([CORES[core]]);
    const shapes = [CORES[core], ...once, ...wrap(once), ...wrap(wrap(once))];
    let id = 0;
    const schema = mapFields(
      schemaOf(shapes.map(({ type }, index) => `c${index} ${type}`).join()),
      (field) => ({
        ...field,
        metadata: { "delta.columnMapping.id": ++id, "delta.columnMapping.physicalName": prefix + field.name },
      }),
    );
    const table = new TestTable(schema, { properties: { "delta.columnMapping.mode": mode } });
    const columns = shapes.map(({ sql }, index) => `unnest([${sql}, NULL]) AS "@c${index}"`);
    await table.append(`SELECT ${columns.join().replaceAll("@", prefix)}`);
    const row = (value) => Object.fromEntries(shapes.map((shape, index) => [`c${index}`, value(shape)]));
    expect(await table.read()).toEqual([row(({ json }) => json), row(() => null)]);
  },
);
