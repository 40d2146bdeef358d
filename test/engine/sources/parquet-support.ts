// Jobs on files, prepared and never committed, in one engine for a whole test file.
import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { projectState } from "../../../src/delta/table-state.js";
import { formatType } from "../../../src/delta/types.js";
import { openDuckDbEngine } from "../../../src/engine/duckdb/duckdb-engine.js";
import type { Engine } from "../../../src/engine/engine.js";
import { prepareAction } from "../../../src/operations/rows/prepare-action.js";
import { findSourceFiles } from "../../../src/operations/source-files/find.js";
import { duckString } from "../../../src/sql/duckdb-text.js";
import { temporaryFolder } from "../../support/folders.js";
import { define } from "../write/tables.js";
import { session, store, struct } from "./support.js";

let engine: Engine;
beforeAll(async () => {
  engine = await openDuckDbEngine({ store, parameters: {} });
});
afterAll(() => engine.close());

/** A folder of Parquet files, each with the rows of a DuckDB select list. */
export async function parquet(files: Record<string, string>, copyOptions = "") {
  const root = temporaryFolder();
  for (const [name, select] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    await session.run(
      `COPY (SELECT ${select}) TO ${duckString(join(root, name))} (FORMAT parquet ${copyOptions})`,
    );
  }
  return root;
}

/**
 * Appends the files of `root` to a table of these columns, or to one that takes the source's. With `sql`, they are
 * the query's input `f`. Keys that are not a source's go to the action.
 */
export async function load(root: string, columns?: string, keys = {}) {
  const { options = {}, types, derive, where, sql, ...rest } = keys;
  const input = { kind: "files", files: await findSourceFiles(store, { root }), options };
  const files = { input, types: struct(types), derive, where };
  const prepared = await prepareAction(engine, {
    action: {
      mode: "append",
      extraColumns: "error",
      missingColumns: "fill",
      mergeSchema: columns === undefined,
      overwriteSchema: false,
      byPosition: false,
      ...rest,
    },
    target: projectState(join(root, "_table"), define(columns ?? { fields: [] }), undefined),
    source: sql ? { input: { kind: "sql", sql, inputs: { f: files } } } : files,
    parameters: {},
  });
  try {
    const rows = (await prepared.operation.sample(100)).map(({ after }) => after);
    return {
      rows,
      values: rows.map((row) => row.v),
      schema: prepared.target.schema.fields.map(({ name, type }) => `${name}:${formatType(type)}`).join(", "),
      warnings: prepared.warnings,
    };
  } finally {
    await prepared.close();
  }
}
