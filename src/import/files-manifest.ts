// A table for data files, and the job that loads them.
import { DeltaformError } from "../core/errors.js";
import type { DataType, StructType } from "../delta/types.js";
import type { EngineOptions } from "../engine/engine.js";
import { formatOfName } from "../engine/file-names.js";
import type { FileFormat, SourceFile } from "../engine/source.js";
import { MAX_NAME_LENGTH } from "../manifest/limits.js";
import { discoveredSchema } from "../operations/definition/merge-schema.js";
import { declareColumns } from "./columns.js";
import { API_VERSION } from "./table-manifest.js";
import { yamlDocument } from "./yaml-text.js";

export interface DataFiles {
  /** As the manifest should spell it. */
  readonly path: string;
  readonly files: readonly SourceFile[];
  readonly format: FileFormat | undefined;
  /** A folder or a glob, where more files may arrive. */
  readonly mayGrow: boolean;
}

export const GLOB_FIX: string = "choose the files with a glob in quotes, such as './*.csv'";

export function assertFormatsAreKnown(files: readonly SourceFile[], format: FileFormat | undefined): void {
  const unknown = format ? undefined : files.find(({ path }) => formatOfName(path) === undefined);
  if (!unknown) return;
  throw new DeltaformError("unknown-format", `The name of ${unknown.path} does not tell its format.`, {
    fix: `Add --file-format csv, json or parquet, or ${GLOB_FIX}.`,
  });
}

export async function filesManifests(
  source: DataFiles,
  name: string,
  options: Omit<EngineOptions, "parameters">,
): Promise<string[]> {
  const { path, format, mayGrow } = source;
  const refuse = (problem: string): never => {
    throw new DeltaformError("no-columns", `No table can be inferred from ${path}: ${problem}.`, {
      fix: "Import a file that has named columns, or write the manifest by hand.",
    });
  };
  const schema = widenFields(discoveredSchema(await readSchema(source, options), []));
  const { columns } = declareColumns(schema, (what) => refuse(`a manifest cannot declare ${what}`));
  if (columns.length === 0) refuse("it has no columns");
  const job = {
    apiVersion: API_VERSION,
    kind: "Job",
    name: `load-${name}`.slice(0, MAX_NAME_LENGTH),
    target: name,
    source: { path, format },
    mode: mayGrow ? "append" : "overwrite",
  };
  const behaviour = mayGrow
    ? "Loads each file once, as it arrives."
    : "Replaces the table's rows whenever the file changes. To upsert instead: mode: merge, merge: { keys: [...] }.";
  return [
    yamlDocument({ apiVersion: API_VERSION, kind: "Table", name, columns }),
    yamlDocument(job, [behaviour]),
  ];
}

async function readSchema(
  { files, format }: DataFiles,
  options: Omit<EngineOptions, "parameters">,
): Promise<StructType> {
  const { openDuckDbEngine } = await import("../engine/duckdb/duckdb-engine.js");
  const engine = await openDuckDbEngine({ ...options, parameters: {} });
  try {
    return (await engine.open({ input: { kind: "files", files, format, options: {} } })).schema;
  } finally {
    await engine.close();
  }
}

function widenFields(struct: StructType): StructType {
  return { ...struct, fields: struct.fields.map((field) => ({ ...field, type: widen(field.type) })) };
}

/** Leaves room for later files: a wider type costs next to nothing in Parquet, and changing one costs a rewrite. */
function widen(type: DataType): DataType {
  switch (type.kind) {
    case "void":
      return { kind: "string" };
    case "byte":
    case "short":
      return { kind: "integer" };
    case "array":
      return { ...type, element: widen(type.element) };
    case "map":
      return { ...type, key: widen(type.key), value: widen(type.value) };
    case "struct":
      return widenFields(type);
    default:
      return type;
  }
}
