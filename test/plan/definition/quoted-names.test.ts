import { expect, test } from "vitest";
import { quotesName } from "../../../src/diff/quoted-names.js";

test.each([
  ['"Qty" > 0', true],
  [`note <> 'it\\'s' AND "Qty" > 0`, true],
  [`note <> '"Qty"'`, false],
  ['`"Qty"` > 0', false],
])("whether %s names the column Qty as delta-rs would", (expression, expected) => {
  expect(quotesName(expression, "Qty")).toBe(expected);
});
