import { expect, onTestFinished, test } from "vitest";
import { stringifyJson } from "../../src/delta/json.js";

test("a bigint stays a number, even in a program that has given bigints a toJSON", () => {
  expect(stringifyJson({ version: 2n ** 62n })).toBe('{"version":4611686018427387904}');
  Object.defineProperty(BigInt.prototype, "toJSON", { value: BigInt.prototype.toString, configurable: true });
  onTestFinished(() => void delete BigInt.prototype.toJSON);
  expect(stringifyJson({ version: 3n })).toBe('{"version":3}');
});
