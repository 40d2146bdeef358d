// Source files: Spark reads them where it can, and small ones are sent to it.
import { totalSize } from "../../../core/bytes.js";
import { groupedBy } from "../../../core/collections.js";
import { DeltaformError } from "../../../core/errors.js";
import { type DataType, type Field, formatType, type StructType } from "../../../delta/types.js";
import { assignToSpark } from "../../../sql/spark/assignment.js";
import { nullOf } from "../../../sql/spark/values.js";
import { STRING, sameType, structOf } from "../../../sql/typing/sql-type.js";
import { folderValues, formatOfName, nameKey } from "../../file-names.js";
import { unusedOptionWarnings } from "../../file-options.js";
import type { FileFormat, FilesInput, ReaderContext, SourceFile } from "../../source.js";
import { refuseUnevenUsedColumns } from "../../uneven-files.js";
import { unsupported } from "../errors.js";
import { fixedRows, type Rows, selectList } from "../relation.js";
import type { StepSession } from "../step-session.js";
import { readCsv } from "./csv.js";
import type { Column, FileLoad, Part } from "./file-load.js";
import { readJson } from "./json.js";
import { readParquet } from "./parquet.js";
import { assertSeesFiles, FILE_CONSTANTS } from "./read-files.js";
import { sendRows } from "./send-rows.js";
import { inferTextTypes, parseText } from "./text-values.js";

/** Text up to this size is always read here, since our reader knows more dialects than Spark's. */
const ALWAYS_SENT_BYTES = 4 * 1024 ** 2;
/** Up to this size, so is whatever Spark cannot reach or open, such as a file of the checkout. */
const MOST_SENT_BYTES = 32 * 1024 ** 2;
const SENDING_HELPS: readonly string[] = ["spark-cannot-see", "unsupported-on-spark", "spark-error"];

const READERS: Record<FileFormat, (load: FileLoad, files: readonly SourceFile[]) => Promise<Part[]>> = {
  csv: readCsv,
  json: readJson,
  parquet: readParquet,
};

interface FileRules extends ReaderContext {
  readonly types: StructType | undefined;
  readonly fileColumn: string | undefined;
}

export async function openFiles(step: StepSession, input: FilesInput, rules: FileRules): Promise<Rows> {
  const { fileColumn, ...reading } = rules;
  const send = (): Promise<Rows> => sendRows(step, { ...reading, input, metadata: { file: fileColumn } });
  const bytes = totalSize(input.files);
  const isParquet = input.files.every(({ path }) => (input.format ?? formatOfName(path)) === "parquet");
  if (bytes === 0 || (bytes <= ALWAYS_SENT_BYTES && !isParquet)) return send();
  try {
    return await readOnCluster(step, input, rules);
  } catch (error) {
    if (bytes <= MOST_SENT_BYTES && error instanceof DeltaformError && SENDING_HELPS.includes(error.code))
      return send();
    throw error;
  }
}

async function readOnCluster(
  step: StepSession,
  input: FilesInput,
  { types, fileColumn, ...job }: FileRules,
): Promise<Rows> {
  const files = input.files.filter(({ size }) => size > 0);
  const declared = new Map(types?.fields.map((field) => [nameKey(field.name), field]));
  const folders = [
    ...groupedBy(
      files.flatMap(({ path }) => folderValues(path)),
      ([key]) => nameKey(key),
    ).values(),
  ].map(([[key]]) => key);
  const constantsOf = ({ path }: SourceFile): (string | null)[] => {
    const values = new Map(folderValues(path).map(([key, value]) => [nameKey(key), value]));
    return [
      ...folders.map((key) => values.get(nameKey(key)) ?? null),
      ...(fileColumn === undefined ? [] : [path]),
    ];
  };
  const load: FileLoad = {
    step,
    options: input.options,
    job,
    declared: (name) => declared.get(nameKey(name)),
    uses: (...path) => job.uses?.(path) ?? true,
    toRead: (own) => own.map((file) => ({ location: file.location, constants: constantsOf(file) })),
  };

  await assertSeesFiles(step, files);
  const parts: Part[] = [];
  const formats: FileFormat[] = [];
  for (const [format, own] of groupedBy(files, ({ path }) => input.format ?? formatOfName(path))) {
    if (!format) throw unsupported(`tell the format of ${own[0].path}`, "Set source.format");
    formats.push(format);
    parts.push(...(await READERS[format](load, own)));
  }
  for (const warning of unusedOptionWarnings(input.options, formats)) job.onWarning?.(warning);
  refuseUnevenUsedColumns(
    load,
    parts.flatMap(({ label, columns }) =>
      label === undefined ? [] : { label, names: columns.map(({ name }) => name) },
    ),
  );

  const content = unionByName(load, parts, folders.length > 0 || fileColumn !== undefined);
  const columns = new Map(content.columns.map((column) => [nameKey(column.name), column]));
  for (const [position, key] of folders.entries()) {
    const own = columns.get(nameKey(key));
    if (!load.uses(key)) {
      columns.set(nameKey(key), { name: key, type: STRING, sql: nullOf(STRING) });
      continue;
    }
    const text = { name: key, sql: `${FILE_CONSTANTS}[${position}]` };
    const known: Pick<Field, "name" | "type"> | undefined = own ?? load.declared(key);
    const [type = STRING] = known ? [known.type] : await inferTextTypes(step, content.from, [text.sql]);
    const value = parseText(text.sql, type, key, input.options);
    columns.set(nameKey(key), {
      name: known?.name ?? key,
      type,
      sql: own ? `coalesce(${own.sql}, ${value})` : value,
    });
  }
  if (fileColumn !== undefined) {
    columns.delete(nameKey(fileColumn));
    columns.set(nameKey(fileColumn), {
      name: fileColumn,
      type: STRING,
      sql: `${FILE_CONSTANTS}[${folders.length}]`,
    });
  }
  const all = [...columns.values()];
  return fixedRows(structOf(all) as StructType, `SELECT ${selectList(all)} FROM (${content.from})`);
}

function unionByName(load: FileLoad, parts: readonly Part[], hasConstants: boolean): Part {
  const groups = groupedBy(
    parts.flatMap(({ columns }) => columns),
    ({ name }) => nameKey(name),
  );
  const columns = [...groups.values()].map(
    (group, index): Column => ({ name: group[0].name, type: commonType(load, group), sql: `c${index}` }),
  );
  const selects = parts.map((part) => {
    const own = new Map(part.columns.map((column) => [nameKey(column.name), column]));
    const values = columns.map(({ name, type, sql }) => {
      const found = own.get(nameKey(name));
      return { name: sql, sql: found ? assignToSpark(found.sql, found.type, type, name) : nullOf(type) };
    });
    return `SELECT ${selectList(values)}${hasConstants ? `, ${FILE_CONSTANTS}` : ""} FROM (${part.from})`;
  });
  return { from: selects.join(" UNION ALL "), columns };
}

function commonType(load: FileLoad, [first, ...others]: readonly [Column, ...Column[]]): DataType {
  const other = others.find(({ type }) => !sameType(type, first.type));
  const type = other ? load.declared(first.name)?.type : first.type;
  if (type) return type;
  const types = [first, other ?? first].map((column) => formatType(column.type)).join(" and ");
  throw unsupported(`join files that have ${first.name} as ${types}`, "Name one under source.types");
}
