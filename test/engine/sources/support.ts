import { afterAll, beforeAll } from "vitest";
import { DeltaformError } from "../../../src/core/errors.js";
import { formatType, type StructType } from "../../../src/delta/types.js";
import { Session, type SqlRelation } from "../../../src/engine/duckdb/session.js";
import { openFiles } from "../../../src/engine/duckdb/sources/open-files.js";
import type { FileFormat, FileOptions, ReaderContext } from "../../../src/engine/source.js";
import { findSourceFiles } from "../../../src/operations/source-files/find.js";
import { parseDataType } from "../../../src/sql/data-type.js";
import { duckName, duckType } from "../../../src/sql/duckdb-text.js";
import { openStore } from "../../../src/storage/open-store.js";
import { temporaryFolder, writeFiles } from "../../support/folders.js";

export interface Reading extends ReaderContext {
  /** Such as "id:long, name:string". */
  types?: string;
  options?: FileOptions;
  format?: FileFormat;
  fileColumn?: string;
}

export const store = openStore();
export let session: Session;

beforeAll(async () => {
  session = await Session.open({ store, parameters: {} });
});
afterAll(() => session.close());

export function struct(types: string | undefined) {
  return types === undefined ? undefined : (parseDataType(`struct<${types}>`).type as StructType);
}

/** Every value as DuckDB prints it. It also checks that the columns have the types that the schema says. */
export async function contentOf(relation: SqlRelation) {
  const { fields } = relation.schema;
  const texts = fields.map(({ name }, index) => `${duckName(name)}::VARCHAR AS c${index}`);
  const rows = await session.all(`SELECT ${texts} FROM (${relation.sql})`);
  const actual = await session.all(`DESCRIBE ${relation.sql}`);
  const promised = await session.all(
    `DESCRIBE SELECT ${fields.map(({ type }) => `NULL::${duckType(type)}`)}`,
  );
  const typesOf = (described: typeof actual) => described.map((column) => column.column_type).join();
  if (typesOf(actual) !== typesOf(promised))
    throw new Error(`${typesOf(actual)} is not ${typesOf(promised)}`);
  await relation.close();
  return {
    schema: fields.map(({ name, type }) => `${name}:${formatType(type)}`).join(", "),
    rows: rows.map((row) => Object.values(row)),
  };
}

export async function readFolder(root: string, { types, options = {}, format, ...rest }: Reading = {}) {
  const files = await findSourceFiles(store, { root, format });
  return contentOf(
    await openFiles(session, { kind: "files", files, options, format }, { types: struct(types), ...rest }),
  );
}

export function read(files: Record<string, string | Uint8Array>, reading?: Reading) {
  return readFolder(writeFiles(temporaryFolder(), files), reading);
}

export async function refusal(reading: Promise<unknown>) {
  const outcome = await reading.catch((error) => error);
  if (outcome instanceof DeltaformError) return outcome.toDiagnostic();
  throw outcome instanceof Error ? outcome : new Error(`It was read as ${JSON.stringify(outcome)}`);
}

/** Reads a CSV file of one column, `v`. */
export async function column(values: string[], type?: string, options?: FileOptions) {
  const delimiter = options?.delimiter ?? ",";
  const lines = values.map((value, index) => `${index}${delimiter}"${value.replaceAll('"', '""')}"\n`);
  const { schema, rows } = await read(
    { "a.csv": `n${delimiter}v\n${lines.join("")}` },
    { types: type && `n:int, v:${type}`, options },
  );
  return { type: schema.split(", v:")[1], values: rows.map((row) => row[1]) };
}
