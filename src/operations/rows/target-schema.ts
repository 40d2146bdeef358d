// Which of a source's columns are meant for the table, and which only steer the job.
import { containsType } from "../../delta/schema-walk.js";
import { type DataType, type Field, findField, type StructType, sameName } from "../../delta/types.js";
import type { Source } from "../../engine/source.js";
import { FEED_FIELDS } from "../../engine/table-columns.js";
import { referencedPaths } from "../../sql/parse.js";
import type { JobAction, LoadAction } from "../job-action.js";
import { plainColumnName } from "./open-source.js";

const FEED_COLUMNS: readonly string[] = FEED_FIELDS.map(({ name }) => name);
const TIMESTAMP: DataType = { kind: "timestamp" };
const BOOLEAN: DataType = { kind: "boolean" };

/** The columns that a table needs in order to take this source: the source's own, and those that the mode fills. */
export function schemaFor(
  action: JobAction,
  source: Source,
  schema: StructType,
  table?: StructType,
): StructType {
  // A feed that is appended is being archived. In any other mode, it is being applied.
  const appliesFeed = source.input.kind === "changes" && action.mode !== "append";
  const own = schema.fields.filter(({ name }) => !(appliesFeed && FEED_COLUMNS.includes(name)));
  const filled = filledColumns(action, schema).flatMap(([name, type]): Field[] =>
    name === undefined || !type || findField(schema, name)
      ? []
      : [{ name, type, nullable: true, metadata: {} }],
  );
  return withoutVoid(source, { kind: "struct", fields: [...own, ...filled] }, table);
}

/**
 * A column that is all null has no type yet. A table's column of the type void could never take a value, so it becomes
 * a string, as it does from CSV and JSON. Another table's void column was declared so, and stays.
 */
function withoutVoid(source: Source, offered: StructType, table: StructType | undefined): StructType {
  if (source.input.kind === "table" || source.input.kind === "changes") return offered;
  const typed = (type: DataType, known: DataType | undefined, path: string): DataType => {
    if (!containsType(type, ({ kind }) => kind === "void")) return type;
    if (type.kind === "array") {
      return {
        ...type,
        element: typed(type.element, known?.kind === "array" ? known.element : undefined, `${path}.element`),
      };
    }
    if (type.kind === "map") {
      const map = known?.kind === "map" ? known : undefined;
      return {
        ...type,
        key: typed(type.key, map?.key, `${path}.key`),
        value: typed(type.value, map?.value, `${path}.value`),
      };
    }
    if (type.kind === "struct") {
      const fields = type.fields.map((field) => {
        const twin = known?.kind === "struct" ? findField(known, field.name) : undefined;
        return { ...field, type: typed(field.type, twin?.type, path ? `${path}.${field.name}` : field.name) };
      });
      return { ...type, fields };
    }
    if (known) return known;
    source.onWarning?.({
      severity: "warning",
      code: "all-null-column",
      message: `Column ${path} has no values yet, so it is created with the type string.`,
      fix: "If its values will be of another type, declare that in the table's columns or in source.types.",
    });
    return { kind: "string" };
  };
  return typed(offered, table, "") as StructType;
}

/** The columns that a source is expected to have, in the types that its text is parsed into. */
export function expectedSchema(action: LoadAction, table: StructType): StructType {
  if (action.mode !== "scd2" && action.mode !== "scd3") return table;
  const filled = filledColumns(action, table).flatMap(([name]) => name ?? []);
  const dating = plainColumnName(action.effectiveAt ?? "");
  const fields = table.fields.filter(
    ({ name }) => sameName(name, dating ?? "") || !filled.some((other) => sameName(other, name)),
  );
  // A time without a zone must not be read as an instant first, which `options.timeZone` would shift.
  const time = findField(table, (action.mode === "scd2" ? action.validFrom : action.changedAt) ?? "");
  const isUntyped =
    dating !== undefined && !findField(table, dating) && time?.type.kind.startsWith("timestamp");
  return { kind: "struct", fields: time && isUntyped ? [...fields, { ...time, name: dating }] : fields };
}

function filledColumns(action: JobAction, schema: StructType): [string | undefined, DataType | undefined][] {
  if (action.mode !== "scd2" && action.mode !== "scd3") return [];
  const dating = findField(schema, plainColumnName(action.effectiveAt ?? "") ?? "")?.type;
  const time = dating && dating.kind !== "string" ? dating : TIMESTAMP;
  if (action.mode === "scd3") {
    const pairs = Object.entries(action.previous);
    return [
      ...pairs.map(([from, to]): [string, DataType | undefined] => [to, findField(schema, from)?.type]),
      [action.changedAt, time],
    ];
  }
  return [
    [action.validFrom, time],
    [action.validTo, time],
    [action.currentFlag, BOOLEAN],
    [action.firstFlag, BOOLEAN],
  ];
}

/** Source columns that only steer the job, such as the inputs of `derive`. They never count as extra columns. */
export function usedColumns(
  action: LoadAction,
  source: Source,
  retired: readonly (readonly string[])[],
): string[] {
  const expressions = [
    ...Object.values(source.derive ?? {}),
    ...(source.where === undefined ? [] : [source.where]),
  ];
  return [
    ...expressions
      .flatMap(referencedPaths)
      .flatMap((path) => (path[0] === "source" ? path.slice(0, 2) : path.slice(0, 1))),
    ...("sequenceBy" in action ? (action.sequenceBy ?? []) : []),
    ...(source.input.kind === "changes" ? FEED_COLUMNS : []),
    // Schema merging takes whatever the source has, except these.
    ...(action.mergeSchema ? retired.filter((path) => path.length === 1).flat() : []),
  ];
}
