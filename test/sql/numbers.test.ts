// Decimal results against exact arithmetic on bigints, over more digits than a corpus can list.
import fc from "fast-check";
import { expect, test } from "vitest";
import { formatDecimal } from "../../src/delta/files/values.js";
import { checkExpression } from "../../src/sql/check.js";
import { parseDecimal } from "../../src/sql/values/value.js";
import { column, scopeOf, translate } from "./support/evaluate.js";

const magnitude = (value: bigint) => (value < 0n ? -value : value);

function halfUp(numerator: bigint, denominator: bigint, { precision, scale }) {
  const size =
    (2n * magnitude(numerator) * 10n ** BigInt(scale) + magnitude(denominator)) /
    (2n * magnitude(denominator));
  return size < 10n ** BigInt(precision)
    ? formatDecimal(numerator < 0n !== denominator < 0n ? -size : size, scale)
    : null;
}

const whole = (most: number) =>
  fc
    .integer({ min: 1, max: most })
    .chain((digits) => fc.bigInt({ min: 1n - 10n ** BigInt(digits), max: 10n ** BigInt(digits) - 1n }));
const scope = scopeOf("a: string, b: string");

function results(text: string, rows: string[][]) {
  const values = rows.map(([a, b = ""], index) => `(${index}, '${a}', '${b}')`);
  return column(
    `SELECT ${translate(`string(${text})`, scope)} FROM (VALUES ${values}) AS t(id, a, b) ORDER BY id`,
  );
}

const exactly = (text: string, type) => {
  const { unscaled, scale } = parseDecimal(text);
  return halfUp(unscaled, 10n ** BigInt(scale), type);
};

test.each(["decimal(4,1)", "decimal(18,6)", "decimal(38,20)", "decimal(38,0)"])(
  "text and doubles round to %s",
  async (name) => {
    const { type } = checkExpression(`CAST(a AS ${name})`, scope);
    const numbers = fc.tuple(
      whole(45),
      fc.nat(45),
      fc.option(fc.integer({ min: -45, max: 45 }), { freq: 2 }),
    );
    const texts = fc
      .sample(numbers, { seed: 4, numRuns: 1500 })
      .map(([digits, scale, power]) => formatDecimal(digits, scale) + (power === null ? "" : `e${power}`));
    const rows = texts.map((text) => [text]);
    expect(await results(`try_cast(a AS ${name})`, rows)).toEqual(texts.map((text) => exactly(text, type)));
    expect(await results(`try_cast(double(a) AS ${name})`, rows)).toEqual(
      texts.map((text) => exactly(String(Number(text)), type)),
    );
  },
);

test("doubles are printed and rounded by their shortest digits", async () => {
  const numbers = fc
    .sample(fc.tuple(whole(17), fc.integer({ min: -30, max: 10 })), { seed: 5, numRuns: 3000 })
    .map(([digits, power]) => Number(`${digits}e${power}`));
  const rows = numbers.map((number) => [String(number)]);
  const digitsOf = (text: string) => text.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");
  const printed = await results("double(a)", rows);
  expect(printed.map((text) => [Number(text), digitsOf(text)])).toEqual(
    numbers.map((number) => [number, digitsOf(String(number))]),
  );
  const rounded = (await results("round(double(a), 2)", rows)).map(Number);
  expect(rounded).toEqual(
    numbers.map((number) => Number(exactly(String(number), { precision: 99, scale: 2 }))),
  );
});

test.each([
  [10, 2, 10, 2],
  [18, 4, 9, 9],
  [38, 18, 38, 18],
  [38, 10, 20, 0],
  [25, 12, 25, 13],
])("decimal(%i,%i) and decimal(%i,%i) multiply and divide exactly", async (p1, s1, p2, s2) => {
  const pairs = fc.sample(
    fc.tuple(whole(Math.min(p1, s1 + 9)), whole(Math.min(p2, s2 + 9)).filter(Boolean)),
    { seed: 6, numRuns: 500 },
  );
  const rows = pairs.map(([a, b]) => [formatDecimal(a, s1), formatDecimal(b, s2)]);
  const [left, right] = [10n ** BigInt(s1), 10n ** BigInt(s2)];
  for (const name of ["try_multiply", "try_divide"]) {
    const text = `${name}(CAST(a AS decimal(${p1},${s1})), CAST(b AS decimal(${p2},${s2})))`;
    const { type } = checkExpression(text, scope);
    const expected = pairs.map(([a, b]) =>
      name === "try_divide" ? halfUp(a * right, b * left, type) : halfUp(a * b, left * right, type),
    );
    expect(await results(text, rows), name).toEqual(expected);
  }
});
