// Tables that other engines wrote: no diff from their own schema, and no row lost when they evolve.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { generationExpression, tableConstraints } from "../../../src/delta/column-rules.js";
import { declaredType, lengthsOnOwnFields } from "../../../src/diff/sized-text.js";
import { validTables } from "../../engine/read/public-figures.js";
import { errorsOf, localProject, sorted, table } from "../../support/project.js";
import { hasPublicData, publicTables } from "../../support/public-data.js";
import { sweepSize } from "../../support/sweep.js";
import { ALLOW_ALL, column } from "./support.js";

const stride = sweepSize({ slice: 12, full: 1 });
const tables = validTables
  .filter(({ logOnly, rows }) => !logOnly && rows <= 2000)
  .filter((_, index) => index % stride === 0);

describe.skipIf(!hasPublicData)("public tables", () => {
  test.each(tables)("$name", async ({ name }) => {
    const project = localProject();
    cpSync(join(publicTables(), name), project.location("t"), { recursive: true });
    const { schema, metadata } = await project.snapshot("t");
    const rows = await project.rows("t");
    const columns = lengthsOnOwnFields(schema).fields.map((field) => column(field.name, declaredType(field)));
    await project.declare(table("t", { columns, partitionBy: metadata.partitionColumns })).expectSettled();

    // Without the rules that use the first column, it can be renamed.
    const [first, ...others] = columns.map((one, index) => ({
      ...one,
      generatedAlwaysAs: generationExpression(schema.fields[index]) && null,
    }));
    const renamed = {
      columns: [...others, { ...first, name: "renamed", renamedFrom: first.name }, column("added", "int")],
      constraints: Object.fromEntries(
        tableConstraints(metadata).map((constraint) => [constraint.name, null]),
      ),
      properties: { "delta.appendOnly": false },
    };
    const report = await project.declare(table("t", renamed)).apply({ approvals: ALLOW_ALL });
    if (errorsOf(report)[0]?.code === "unsupported-feature") {
      expect((await project.snapshot("t")).metadata).toEqual(metadata);
      return;
    }
    expect(errorsOf(report)).toEqual([]);
    const expected = sorted(
      rows.map(({ [first.name]: value, ...rest }) => ({ ...rest, renamed: value, added: null })),
    );
    expect(await project.rows("t")).toEqual(expected);

    const rewritten = { ...renamed, columns: renamed.columns.with(-1, column("added", "string")) };
    await project.declare(table("t", rewritten)).settle({ approvals: ALLOW_ALL });
    expect(await project.rows("t")).toEqual(expected);
  });
});
