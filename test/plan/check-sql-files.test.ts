import { expect, test } from "vitest";
import { columns, errorsOf, localProject, table } from "../support/project.js";

test("a mistake in a check's SQL file is placed on its line", async () => {
  const project = localProject()
    .write({ "sane.sql": "SELECT *\nFROM t\nWHERE idd < 0\n" })
    .declare(table("t", { columns: columns({ id: "long" }), checks: { sane: { sqlFile: "sane.sql" } } }));
  expect(errorsOf(await project.plan())).toMatchObject([{ file: "sane.sql", line: 3 }]);
});
