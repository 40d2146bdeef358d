import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { column, read, refusal } from "./support.js";

const semicolons = { delimiter: ";" };

describe("declared types", () => {
  test.each([
    ["long", ["9223372036854775807", "-9223372036854775808", "9007199254740993"], "same"],
    [
      "long",
      ["007", "+5", " 6 ", "12.0", "1e3", "1.5E+1", "-0", "9007199254740993.0", " "],
      ["7", "5", "6", "12", "1000", "15", "0", "9007199254740993", null],
    ],
    [
      "int",
      ["1,234", "1,234,567", "12,34,567", "1 000", "1'000"],
      ["1234", "1234567", "1234567", "1000", "1000"],
    ],
    [
      "decimal(9,2)",
      ["(20.05)", "20.05-", "−3", "１２.５", ".5", "1.2300", "1,234.5", "125e-2", "5e-2"],
      ["-20.05", "-20.05", "-3.00", "12.50", "0.50", "1.23", "1234.50", "1.25", "0.05"],
    ],
    ["decimal(38,18)", ["12345678901234567890.123456789012345678"], "same"],
    ["decimal(2,2)", ["0.25", " 0.5", "0"], [".25", ".50", ".00"]],
    [
      "decimal(9,3)",
      ["12,5", "1.234,5", "1\u00a0234,5", "1,234"],
      ["12.500", "1234.500", "1234.500", "1.234"],
    ],
    [
      "double",
      ["1.234", "NaN", "-Infinity", "1e300", "0e0", "-0.0"],
      ["1.234", "nan", "-inf", "1e+300", "0.0", "-0.0"],
    ],
    ["boolean", ["TRUE", "no", " y ", "0"], ["true", "false", "true", "false"]],
    ["binary", ["aGk="], ["hi"]],
    [
      "date",
      [
        "2026/3/4",
        "4 Mar 2026",
        "March 4th, 2026",
        "04-MAR-2026",
        "20260304",
        "Wed, 4 March 2026",
        "2026-03-04 00:00:00",
        "2026年3月4日",
      ],
      Array(8).fill("2026-03-04"),
    ],
    ["date", ["03/04/2026", "25.04.2026"], ["2026-04-03", "2026-04-25"]],
    ["date", ["03/04/2026", "4/25/2026"], ["2026-03-04", "2026-04-25"]],
    ["date", ["0001-01-01", "9999-12-31", "1582-10-10"], "same"],
    [
      "timestamp",
      ["2026-03-14T15:00:00+05:30", "2026-03-14 04:30:00-05", "2026-03-14T09:30:00Z", "2026-03-14 09:30:00"],
      Array(4).fill("2026-03-14 09:30:00+00"),
    ],
    [
      "timestamp",
      [
        "2026-03-14T15:00:00+0530",
        "3/14/2026 9:30 AM",
        "Sat, 14 Mar 2026 09:30:00 GMT",
        "20260314T093000Z",
        "2026-03-14T09:30:00.000000000Z",
        "2026-03-14 06:00 -03:30",
      ],
      Array(6).fill("2026-03-14 09:30:00+00"),
    ],
    [
      "timestamp_ntz",
      ["2026-03-14 12:05 am", "2026-03-14T09:30:00,25", "2026-03-14"],
      ["2026-03-14 00:05:00", "2026-03-14 09:30:00.25", "2026-03-14 00:00:00"],
    ],
    ["array<int>", ["[1, null]", " []", "null"], ["[1, NULL]", "[]", null]],
  ])("%s reads %j", async (type, values, expected) => {
    expect((await column(values, type)).values).toEqual(expected === "same" ? values : expected);
  });

  test("T5 the declared type beats any guess", async () => {
    expect((await column(["00731", "12"], "string")).values).toEqual(["00731", "12"]);
  });

  test("T4 a fraction in an integer column is refused with its file, line, column and value", async () => {
    const csv = 'note,qty\n"two\nlines",1\n\n,\nx,7.6\n';
    expect(
      await refusal(read({ "a.csv": "note,qty\na,1\n", "b.csv": csv }, { types: "qty:int" })),
    ).toMatchObject({
      code: "value-does-not-fit",
      message:
        'Column qty on line 6 of b.csv holds "7.6", which does not fit the type integer: it would have to be rounded.',
      file: expect.stringMatching(/\/b\.csv$/),
      line: 6,
      column: 3,
    });
  });

  test.each([
    ["decimal(5,2)", "1.239", /rounded/],
    ["decimal(5,2)", "1000.00", /out of range/],
    ["int", "15e-1", /rounded/],
    ["byte", "128", /out of range/],
    ["long", "9223372036854775808", /out of range/],
    ["long", "1.23457E+15", /cut off/],
    ["long", "0x10", /not a number/],
    ["long", "NaN", /nullValues/],
    ["double", "1_000", /not a number/],
    ["double", "1e400", /out of range/],
    ["double", "1e-400", /out of range/],
    ["float", "1e39", /out of range/],
    ["double", "12 kg", /not a number/],
    ["double", "n/a", /nullValues/],
    ["boolean", "maybe", /true, false/],
    ["binary", "???!", /Base64/],
    ["date", "2026-03-14 09:30:00", /time of day/],
    ["date", "2026-02-30", /not a valid date/],
    ["date", "0000-01-01", /not a valid date/],
    ["date", "infinity", /not a valid date/],
    ["date", "46095", /serial date/],
    ["timestamp", "2026-03-14 09:30:00.1234567", /microsecond/],
    ["timestamp", "2026-03-14 09:30:00 EST", /not a valid date/],
    ["timestamp_ntz", "2026-03-14T09:30:00+02:00", /time zone/],
    ["array<int>", "1;2", /not JSON/],
  ])("%s refuses %s", async (type, value, reason) => {
    const { code, line, message, fix } = await refusal(column(["", value], type));
    expect({ code, line }).toEqual({ code: "value-does-not-fit", line: 3 });
    expect(`${message} ${fix}`).toMatch(reason);
  });

  test("a decimal keeps its value however its point and exponent are placed", async () => {
    const numbers = fc.sample(fc.tuple(fc.bigInt(1n, 10n ** 11n), fc.integer({ min: -5, max: 15 })), {
      seed: 7,
      numRuns: 300,
    });
    const placed = (units: bigint, places: number) => {
      const digits = String(units).padStart(places + 1, "0");
      return places > 0
        ? `${digits.slice(0, -places)}.${digits.slice(-places)}`
        : digits + "0".repeat(-places);
    };
    const { values } = await column(
      numbers.map(([units, places]) => `${placed(units, places)}e${places - 4}`),
      "decimal(20,4)",
    );
    expect(values).toEqual(numbers.map(([units]) => placed(units, 4)));
  });
});

describe("ambiguous values", () => {
  test.each([
    ["double", ["1,234"], {}, "decimalSeparator"],
    ["double", ["1.234"], semicolons, "decimalSeparator"],
    ["int", ["1.000"], semicolons, "decimalSeparator"],
    ["double", ["1.234", "12,5"], {}, "decimalSeparator"],
    ["double", ["1,234", "1.5", "2,5"], {}, "decimalSeparator"],
    ["date", ["03/04/2026"], {}, "dateOrder"],
    ["date", ["03/04/2026", "25/04/2026", "04/25/2026"], {}, "dateOrder"],
    ["date", ["25/04/26"], {}, "dateOrder"],
  ])("%s %j names the option that settles it", async (type, values, options, key) => {
    const { code, line, fix } = await refusal(column(values, type, options));
    expect({ code, line }).toEqual({ code: expect.stringMatching(/^ambiguous-/), line: 2 });
    expect(fix).toContain(`source.options.${key}`);
  });

  test.each([
    ["double", ["1,234"], { decimalSeparator: "." }, ["1234.0"]],
    ["double", ["1,234", "1.234"], { decimalSeparator: "," }, ["1.234", "1234.0"]],
    ["double", ["1.234", "12,5"], semicolons, ["1234.0", "12.5"]],
    ["double", ["1.234", "12.5"], semicolons, ["1.234", "12.5"]],
    ["date", ["03/04/2026", "3/4/99"], { dateOrder: "mdy" }, ["2026-03-04", "1999-03-04"]],
    ["date", ["03/04/2026", "2026-01-02"], { dateOrder: "dmy" }, ["2026-04-03", "2026-01-02"]],
    ["int", ["NA", " NA", "1"], { nullValues: ["NA"] }, [null, null, "1"]],
    [
      "timestamp",
      ["2026-07-01 12:00:00", "2026-10-25 02:30:00", "2026-07-01T12:00:00Z"],
      { timeZone: "Europe/Berlin" },
      ["2026-07-01 10:00:00+00", "2026-10-25 00:30:00+00", "2026-07-01 12:00:00+00"],
    ],
  ] as const)("%s %j with %j", async (type, values, options, expected) => {
    expect((await column([...values], type, options)).values).toEqual(expected);
  });

  test("one file proves nothing about another", async () => {
    const files = { "a.csv": "d\n25/04/2026\n", "b.csv": "d\n03/04/2026\n" };
    expect(await refusal(read(files, { types: "d:date" }))).toMatchObject({
      code: "ambiguous-date",
      file: expect.stringMatching(/b\.csv$/),
    });
  });

  test("an option is not overruled by a value", async () => {
    expect((await refusal(column(["25/04/2026"], "date", { dateOrder: "mdy" }))).message).toMatch(
      /dateOrder mdy/,
    );
    expect((await refusal(column(["1.5"], "double", { decimalSeparator: "," }))).message).toMatch(
      /decimalSeparator/,
    );
  });

  test("a time that the clocks skip, and an unknown zone, are refused", async () => {
    expect(
      (await refusal(column(["2026-03-29 02:30:00"], "timestamp", { timeZone: "Europe/Berlin" }))).message,
    ).toMatch(/skip/);
    expect((await refusal(column(["1"], "int", { timeZone: "Mars/Olympus" }))).code).toBe(
      "unknown-time-zone",
    );
  });
});

describe("other columns", () => {
  test.each([
    [["1", "-9223372036854775808"], "long"],
    [["1", "9223372036854775808"], "decimal(38,0)"],
    [["1", "0.5", "1.5e300", "0.30000000000000004"], "double"],
    [["0.5", "9007199254740993"], "decimal(38,1)"],
    [["0.12345678901234567890"], "decimal(38,20)"],
    [["1".repeat(39)], "string"],
    [["1.5e999"], "string"],
    [["true", "FALSE"], "boolean"],
    [["2026-03-14", "25/04/2026"], "date"],
    [["2026-03-14", "2026-03-14T09:30:00Z"], "timestamp"],
    [["1,234.5", "1,000"], "double"],
    ...[
      ["1", "007"],
      ["+4930"],
      ["12E3"],
      ["1,2"],
      ["1,234"],
      ["03/04/2026"],
      ["2026-02-30"],
      ["2026-03-14 09:30:00.123456789"],
      [""],
    ].map((values) => [values, "string"]),
  ] as [string[], string][])("%j is %s", async (values, type) => {
    expect((await column(values)).type).toBe(type);
  });

  test("decimal commas are read between semicolons", async () => {
    expect(await column(["1.234", "12,5"], undefined, semicolons)).toEqual({
      type: "double",
      values: ["1234.0", "12.5"],
    });
  });

  test("the last of many values counts as much as the first", async () => {
    const { type, values } = await column([...Array(50_000).fill("1"), "01"]);
    expect([type, values.at(-1)]).toEqual(["string", "01"]);
  });
});
