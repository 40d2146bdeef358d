import fc from "fast-check";
import { expect, test } from "vitest";
import { formatPartitionValue } from "../../../src/delta/files/partition-values.js";
import { formatScalar, parseScalar } from "../../../src/delta/files/values.js";
import { parseDataType } from "../../../src/sql/data-type.js";

const typeOf = (text: string) => parseDataType(text).type;

test.each([
  ["P4", "string", "", null],
  ["P5", "timestamp", "2025-06-01 10:30:00.00025+02", "2025-06-01T08:30:00.000250Z"],
  ["P6", "decimal(6,3)", "2.5", "2.500"],
  ["no whole part", "decimal(3,3)", "-.5", "-0.500"],
  ["an exponent", "decimal(24,12)", "1E-12", "0.000000000001"],
  ["no zone", "timestamp_ntz", "1969-12-31 23:59:59.5", "1969-12-31 23:59:59.500000"],
  ["before year 1", "date", "0002-03-04 (BC)", "-0001-03-04"],
  ["after year 9999", "date", "12345-01-01", "+12345-01-01"],
  ["Java's exponent", "double", "10000000.0", "1.0E7"],
  ["a float's own digits", "float", "0.1", "0.1"],
  ["infinity", "double", "-inf", "-Infinity"],
  ["all 64 bits", "long", "-9223372036854775808", "-9223372036854775808"],
])("%s: the %s %j is logged as %j", (_, type, text, logged) => {
  expect(formatPartitionValue(text, typeOf(type))).toBe(logged);
});

test.each([
  ["byte", "128"],
  ["integer", "1.5"],
  ["decimal(3,1)", "100"],
  ["date", "2025-02-30"],
  ["date", "infinity"],
  ["timestamp", "2025-01-01 24:00:00"],
  ["boolean", "yes"],
  ["double", "0x10"],
])("no %s is spelled %j", (type, text) => {
  expect(parseScalar(text, typeOf(type))).toBeUndefined();
});

test.each([
  ["date", fc.bigInt(-(2n ** 31n), 2n ** 31n)],
  ["timestamp", fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
  ["decimal(38,9)", fc.bigInt(1n - 10n ** 38n, 10n ** 38n - 1n)],
  ["float", fc.float()],
  ["double", fc.double()],
])("every %s survives the log", (name, values) => {
  const type = typeOf(name);
  fc.assert(
    fc.property(values, (value) => Object.is(parseScalar(formatScalar(value, type), type), value)),
    { seed: 1, numRuns: 500 },
  );
});
