// What the JSON functions refuse. test/interop/json-expressions.test.ts compares their values with Spark's.
import { expect, test } from "vitest";
import { evaluate } from "./support/evaluate.js";

test.each([
  ["get_json_object('{}', 'a.b')", "unsupported-function", /with the path "a.b"/],
  ["get_json_object('{}', '$.*')", "unsupported-function", /with the path/],
  ["get_json_object('{}', '$[*].a[*]')", "unsupported-function", /\[\*\] twice/],
  ["get_json_object('{}', '$[0][*]')", "unsupported-function", /after an index/],
  ["get_json_object('{}', lower('$.A'))", "unsupported-function", /path is a string literal/],
  [`get_json_object('{}', '$${".a".repeat(17)}')`, "expression-too-large", /16 steps/],
  ["from_json('1', 'int')", "type-mismatch", /a struct, an array or a map/],
  ["from_json('1', 'variant')", "unsupported-function", /lone variant/],
  ["from_json('{}', 'map<int, int>')", "type-mismatch", /string keys/],
  ["from_json('{}', 'a integr')", "invalid-type", /integr/],
  ["from_json('{}', 'a varchar(3)')", "unsupported-function", /varchar/],
  ["from_json('{}', '_corrupt_record string')", "unsupported-function", /_corrupt_record/],
  ["from_json('{}', 'a int', map('dateFormat', 'dd'))", "unsupported-function", /other options/],
  [`from_json('[]', '${"array<".repeat(5)}int${">".repeat(5)}')`, "expression-too-large", /arrays and maps/],
  [`from_json('{"a": 1, "a": 2}', 'a int')`, "unsupported-function", /key twice: {"a":1,"a":2}/],
  [`from_json('{"a": "x"}', 'a int', map('mode', 'failfast'))`, "malformed-json", /"x" as integer/],
  [`get_json_object("{'a': 1}", '$.a')`, "unsupported-function", /not standard JSON/],
  ["to_json(1)", "type-mismatch", /needs a struct/],
  ["to_json(map(DATE '2026-01-31', 1))", "unsupported-function", /keys/],
  ["parse_json('{')", "malformed-json", /not valid JSON/],
  [`parse_json('"\ufdd1\ufdd2\ufdd3"')`, "unsupported-function", /noncharacters/],
  ["variant_get('{}', '$')", "type-mismatch", /variant/],
  ["variant_get(parse_json('{}'), '$', 'map<string, int>')", "unsupported-function", /for maps/],
  ["variant_get(parse_json('[]'), '$', 'int')", "invalid-cast", /variant \[\] to integer/],
])("%s is refused", async (text, code, message) => {
  await expect(evaluate(text)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
});

test("keys stay text in the SQL, whatever they hold", async () => {
  const key = `it"s/~|\\`;
  const parameters = { json: JSON.stringify({ [key]: 7 }), path: `$.${key}`, schema: `\`${key}\` int` };
  expect(await evaluate("get_json_object(:json, :path)", parameters)).toBe("7");
  expect(await evaluate("to_json(from_json(:json, :schema))", parameters)).toBe(parameters.json);
  expect(await evaluate("variant_get(parse_json(:json), :path, 'int')", parameters)).toBe(7);
});

test("a variant keeps every digit of a decimal, and its keys in order", async () => {
  const json = '{"b": 12345678901234567890.1234567890, "a": [1.0, 1e0]}';
  expect(await evaluate("to_json(parse_json(:json))", { json })).toBe(
    '{"a":[1,1.0],"b":12345678901234567890.123456789}',
  );
});
