// Which columns of a text source are judged, and what becomes of those that show no type.
import { describe, expect, test } from "vitest";
import { columns, job, localProject, table } from "../../support/project.js";
import { read, refusal } from "./support.js";
import { readWarned } from "./warnings.js";

describe("what the job does not use is never refused", () => {
  const types = "id:long, junk:int, home:struct<zip:string>";
  const uses = (path: readonly string[]) => !path.some((name) => /^junk/i.test(name));
  const deep = `${"[".repeat(40)}1${"]".repeat(40)}`;
  const manyKeys = Array.from({ length: 10_001 }, (_, index) => `"junk${index}":1`).join();

  test.each([
    ["a value that does not fit", "a.csv", "id,junk\n1,x\n"],
    ["a repeated name", "a.csv", "junk,id,JUNK\nx,1,y\njunk,id,JUNK\n"],
    ["a repeated key", "a.json", '{"id":1,"junk":1,"junk":2,"Junk":3}'],
    ["a repeated key further in", "a.json", '{"id":1,"home":{"zip":"a","junk":{"a":1,"a":2}}}'],
    ["deep nesting", "a.json", `{"id":1,"junk2":${deep}}`],
    ["too many keys", "a.json", `{"id":1,${manyKeys}}`],
    ["half a character", "a.json", '{"id":1,"junk2":["\\ud83d"]}'],
  ])("%s", async (_, name, content) => {
    await refusal(read({ [name]: content }, { types }));
    const { schema, rows } = await read({ [name]: content }, { types, uses });
    expect(rows.map((row) => row[schema.split(", ").indexOf("id:long")])).toEqual(["1"]);
  });

  test("but a row must still have all its values", async () => {
    for (const row of ["2", "2,a,b"])
      expect((await refusal(read({ "a.csv": `id,junk\n1,a\n${row}\n3,c\n` }, { types, uses }))).line).toBe(3);
  });
});

describe("columns without a type", () => {
  test.each([
    [{ "a.json": '{"id":1,"before":null,"home":{"zip":null}}' }, "columns before, home.zip"],
    [{ "a.csv": "id,before\n1,\n" }, "column before"],
  ])("an all-null one is a string, with a warning: %j", async (files, words) => {
    expect(await readWarned(files)).toMatchObject({
      schema: expect.stringContaining("before:string"),
      warnings: [{ code: "all-null-column", message: expect.stringContaining(words) }],
    });
    const types = "before:int, home:struct<zip:string>";
    expect((await readWarned(files, { types })).warnings).toEqual([]);
  });

  test("objects that become text draw a warning, unless source.types asks for that", async () => {
    const files = { "a.json": '{"a":{"id":1},"b":"{}"}\n{"a":2}' };
    expect((await readWarned(files)).warnings).toMatchObject([
      { code: "json-as-text", message: expect.stringContaining("in column a are") },
    ]);
    expect((await readWarned(files, { types: "a:string" })).warnings).toEqual([]);
  });

  test("a change feed loads batches in which `before` or `after` is null throughout", async () => {
    const event = (op: string, before: unknown, after: unknown) =>
      `${JSON.stringify({ before, after, op })}\n`;
    const project = localProject().declare(
      table("t", { columns: columns({ id: "long", name: "string" }) }),
      job("load", {
        target: "t",
        mode: "merge",
        incremental: true,
        extraColumns: "ignore",
        source: { path: "data/", derive: { id: "coalesce(after.id, before.id)", name: "after.name" } },
        merge: { keys: ["id"], rowPolicy: { deleteIf: "source.op = 'd'" } },
      }),
    );
    const [one, two] = [1, 2].map((id) => ({ id, name: `n${id}` }));
    await project.write({ "data/a.json": event("c", null, one) + event("c", null, two) }).settle();
    await project.write({ "data/b.json": event("d", one, null) }).settle();
    expect(await project.rows("t")).toEqual([two]);
  });
});

describe("in a wide source, each column is typed by its own values", () => {
  /** The declared type, the values, the resulting type, and what they read as. */
  const KINDS = [
    [undefined, ["1", "2"], "long", ["1", "2"]],
    [undefined, ["1", "2.5"], "double", ["1.0", "2.5"]],
    [undefined, ["1", "9223372036854775808"], "decimal(38,0)", ["1", "9223372036854775808"]],
    [undefined, ["true", null], "boolean", ["true", null]],
    [undefined, [null, null], "string", [null, null]],
    [undefined, ['"03/04/2026"', '"25/04/2026"'], "date", ["2026-04-03", "2026-04-25"]],
    [undefined, ['"03/04/2026"', '"03/04/2026"'], "string", ["03/04/2026", "03/04/2026"]],
    ["date", ['"03/04/2026"', '"25/04/2026"'], "date", ["2026-04-03", "2026-04-25"]],
    ["date", ['"03/04/2026"', '"04/25/2026"'], "date", ["2026-03-04", "2026-04-25"]],
    ["double", ['"1,234"', '"1,234.5"'], "double", ["1234.0", "1234.5"]],
    ["double", ['"1,234"', '"0,5"'], "double", ["1.234", "0.5"]],
    ["string", ['"007"', null], "string", ["007", null]],
  ];
  const wide = Array.from({ length: 20 * KINDS.length }, (_, index) => KINDS[index % KINDS.length]);
  const types = wide.flatMap(([type], index) => (type ? `c${index}:${type}` : [])).join();
  const schema = wide.map(([, , type], index) => `c${index}:${type}`);
  const rows = [0, 1].map((row) => wide.map((kind) => kind[3][row]));
  const header = wide.map((_, index) => `c${index}`).join();
  const line = (row: number) => wide.map(([, values]) => values[row]).join();
  const object = (row: number) => `{${wide.map(([, values], index) => `"c${index}":${values[row]}`)}}`;

  test.each([
    ["a.csv", `${header}\n${line(0)}\n${line(1)}\n`],
    ["a.json", `${object(0)}\n${object(1)}`],
  ])("%s", async (name, content) => {
    expect(await read({ [name]: content }, { types })).toEqual({ schema: schema.join(", "), rows });
  });

  test("so is each field of a wide struct, whatever the order of its keys", async () => {
    const keys = Array.from({ length: 70 }, (_, index) => [
      `k${index}`,
      [index, `s${index}`, [index]][index % 35] ?? index,
    ]);
    const json = [keys, keys.toReversed()].map((entries) =>
      JSON.stringify({ s: Object.fromEntries(entries) }),
    );
    const text = `{${keys.map(([key, value]) => `'${key}': ${Array.isArray(value) ? `[${value}]` : value}`).join(", ")}}`;
    expect((await read({ "a.json": json.join("\n") })).rows).toEqual([[text], [text]]);
  });

  test("an error names its own column, file and line", async () => {
    const files = {
      "a.csv": `${header}\n${line(0)}\n${line(1)}\n`,
      "b.csv": `${header}\n${line(0)}\n${line(1).replace('"04/25/2026"', "")}\n`,
    };
    expect(await refusal(read(files, { types }))).toMatchObject({
      code: "ambiguous-date",
      message: expect.stringMatching(/^Column c8 on line 2 of b.csv/),
    });
  });
});
