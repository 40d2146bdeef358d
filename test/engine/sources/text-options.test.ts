import { describe, expect, test } from "vitest";
import { openRows } from "../../../src/engine/duckdb/sources/open-rows.js";
import { columns, job, localProject, table } from "../../support/project.js";
import { column, contentOf, read, refusal, session, struct } from "./support.js";
import { readWarned } from "./warnings.js";

describe("skipFooter", () => {
  const report =
    '"Name","Amount"\n"Acme","10"\n"Bolt","12"\n\n\n"Open deals"\n"For\ninternal use"\nBy,A,Person\n\n';

  test("leaves out the last rows of each file, and counts no empty ones", async () => {
    const files = {
      "a.csv": report,
      "b.csv": "Name,Amount\r\nCo,1\r\nx\r\ny\r\nz",
      "c.csv": "Name,Amount\nx\n",
    };
    const { rows, warnings } = await readWarned(files, { options: { skipFooter: 3 } });
    expect([rows.join(" "), warnings]).toEqual(["Acme,10 Bolt,12 Co,1", []]);
  });

  test("warns when it reaches past an empty row into the data", async () => {
    expect((await readWarned({ "a.csv": report }, { options: { skipFooter: 4 } })).warnings).toMatchObject([
      { code: "footer-holds-rows", line: 3, fix: expect.stringContaining("skipFooter: 3") },
    ]);
  });

  test("is not offered for a broken row that has sound ones below it", async () => {
    expect((await refusal(read({ "a.csv": "a,b\n1,2\n3\n4,5\n" }))).fix).not.toMatch(/skipFooter: /);
  });
});

describe("quotedNulls", () => {
  const files = { "a.csv": 'id,note\n1,\\N\n2,""\n3,"\\N"\n4,\n' };

  test.each([
    [{ nullValues: ["\\N"] }, [null, null, null, null], ["quoted-null"]],
    [{ nullValues: ["\\N"], comment: "#" }, [null, null, null, null], ["quoted-null"]],
    [{ nullValues: ["\\N"], quotedNulls: true }, [null, null, null, null], []],
    [{ nullValues: ["\\N"], quotedNulls: false }, [null, "", "\\N", null], []],
    [{ quotedNulls: false }, ["\\N", "", "\\N", null], []],
    [{ nullValues: [], quotedNulls: true }, ["\\N", null, "\\N", null], []],
  ])("%j", async (options, notes, codes) => {
    const { rows, warnings } = await readWarned(files, { types: "note:string", options });
    expect([rows.map(([, note]) => note), warnings.map(({ code }) => code)]).toEqual([notes, codes]);
  });

  test("false keeps rows that hold only a quoted empty string or a null word", async () => {
    const options = { quotedNulls: false };
    expect((await read({ "a.csv": 'a\n""\n\nx\n' }, { options })).rows).toEqual([[""], ["x"]]);
    const worded = await read(
      { "a.csv": 'a\nNA\n""\nNA\n' },
      { options: { ...options, nullValues: ["NA"] } },
    );
    expect(worded.rows).toEqual([[null], [""], [null]]);
  });
});

describe("binaryFormat", () => {
  test.each([
    [["6869", "0x4A4b", "\\x21", "\\x"], "hex", ["hi", "JK", "!", ""]],
    [["61626364"], "base64", ["\\xEB^\\xB6\\xEB~\\xB8"]],
    [["61626364", "aGk="], undefined, ["\\xEB^\\xB6\\xEB~\\xB8", "hi"]],
  ])("%j as %s", async (values, binaryFormat, bytes) => {
    expect((await column(values, "binary", { binaryFormat })).values).toEqual(bytes);
  });

  test.each(["abc", "aGk=", "0xZZ"])("hex refuses %s", async (value) => {
    expect((await refusal(column([value], "binary", { binaryFormat: "hex" }))).code).toBe(
      "value-does-not-fit",
    );
  });

  test.each([
    [{ "a.csv": "b\n00112233445566778899aabbccddeeff\nNULL\n" }, "b:binary"],
    [{ "a.csv": "b\naGk=\n", "b.csv": "b\n0xDEADBEEF01\n" }, "b:binary"],
    [{ "a.json": '{"b":["deadbeef"]}' }, "b:array<binary>"],
  ])("is needed for a file that could all be hex: %j", async (files, types) => {
    expect((await refusal(read(files, { types }))).code).toBe("ambiguous-binary");
  });

  test("is only suggested for values of four digits, and never needed for inline bytes", async () => {
    expect(await readWarned({ "a.csv": "b\nAAEC\n" }, { types: "b:binary" })).toMatchObject({
      rows: [["\\x00\\x01\\x02"]],
      warnings: [{ code: "ambiguous-binary" }],
    });
    const input = { kind: "rows", rows: [{ b: new Uint8Array(6) }] };
    expect((await contentOf(await openRows(session, input, struct("b:binary")))).rows).toEqual([
      ["\\x00".repeat(6)],
    ]);
  });
});

test.each([
  ["timestamp", "1969-12-31 23:59:59.999999+00"],
  ["timestamp_ntz", "1969-12-31 23:59:59.999999"],
  [undefined, "1969-12-31 23:59:59.999999+00"],
])("timestampPrecision: truncate never rounds a %s", async (type, expected) => {
  const { values } = await column(["1969-12-31T23:59:59.999999999Z"], type, {
    timestampPrecision: "truncate",
  });
  expect(values).toEqual([expected]);
});

test("a manifest's options reach the reader", async () => {
  const options = { skipFooter: 1, quotedNulls: false, binaryFormat: "hex", timestampPrecision: "truncate" };
  const project = localProject()
    .declare(
      table("t", { columns: columns({ note: "string", bytes: "binary", at: "timestamp" }) }),
      job("load", { target: "t", mode: "append", source: { path: "a.csv", options } }),
    )
    .write({ "a.csv": 'note,bytes,at\n"",6869,2026-03-14T09:30:00.1234567Z\nThe end\n' });
  await project.settle();
  expect(await project.rows("t")).toEqual([{ note: "", bytes: "aGk=", at: "2026-03-14T09:30:00.123456Z" }]);
});

test("an option that no file's format takes draws a warning", async () => {
  const json = { "a.json": '{"a":1}' };
  const options = { skipFooter: 1, dateOrder: "dmy" };
  expect((await readWarned(json, { options })).warnings).toMatchObject([
    { code: "option-does-not-apply", message: expect.stringMatching(/skipFooter has no effect on JSON/) },
  ]);
  expect((await readWarned({ ...json, "b.csv": "a\n1\nend\n" }, { options })).warnings).toEqual([]);
});

test("U+FDD0 is kept wherever JSON has it, beside numbers that are too long for a double", async () => {
  const long = "12345678901234567890123";
  const record = (mark: string) =>
    `{"s":"${mark}abc","n":"${mark}1","t":{"a":"${mark}!\\"${mark}2","b":${long}},"m":{"${mark}":"\\\\ufdd0${mark}"},"v":["${mark}3"],"${mark}":${long}}`;
  const types = "s:string, t:string, m:map<string,string>, v:variant";
  const { schema, rows } = await read({ "a.json": `${record("\ufdd0")}\n${record("\\uFDD0")}` }, { types });
  expect(schema).toMatch(/n:string, .* \ufdd0:decimal\(38,0\)$/);
  const row = [
    "\ufdd0abc",
    "\ufdd01",
    `{"a":"\ufdd0!\\"\ufdd02","b":${long}}`,
    "{\ufdd0='\\\\ufdd0\ufdd0'}",
    "[\ufdd03]",
    long,
  ];
  expect(rows).toEqual([row, row]);
  expect((await column(['["\ufdd01"]'], "array<string>")).values).toEqual(["[\ufdd01]"]);
  const inline = await openRows(session, { kind: "rows", rows: [{ "\ufdd0!": "\ufdd01" }] });
  expect(await contentOf(inline)).toEqual({ schema: "\ufdd0!:string", rows: [["\ufdd01"]] });
});
