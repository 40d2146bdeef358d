// The `schema` option of read_parquet: it finds each field in each file, casts it, and fills in what is absent.
import { containsType } from "../../../../delta/schema-walk.js";
import type { DataType, Field } from "../../../../delta/types.js";
import { duckString, duckType } from "../../../../sql/duckdb-text.js";

/** The name under which files store a field. */
export type StoredName = (field: Field) => string;

/** A top-level column of the files, and what the scan calls it. */
export interface StoredColumn {
  readonly storedAs: string;
  readonly alias: string;
  readonly type: DataType;
}

export function schemaOption(columns: readonly StoredColumn[], storedName: StoredName): string {
  const entries = columns.map(({ storedAs, alias, type }) => {
    const children = childrenOf(type, storedName);
    return (
      `${duckString(storedAs)}: {name: ${duckString(alias)}, type: ${duckString(duckType(type))}, ` +
      `default_value: NULL, children: ${children.length > 0 ? schemaOption(children, storedName) : "NULL"}}`
    );
  });
  return `MAP {${entries.join(", ")}}`;
}

/** DuckDB calls the parts of lists and maps by these names, whatever a file calls them. */
function childrenOf(type: DataType, storedName: StoredName): StoredColumn[] {
  switch (type.kind) {
    case "struct":
      return type.fields.map((field) => ({
        storedAs: storedName(field),
        alias: field.name,
        type: field.type,
      }));
    case "array":
      return holdsStruct(type) ? [{ storedAs: "list", alias: "element", type: type.element }] : [];
    case "map":
      if (!holdsStruct(type)) return [];
      return [
        { storedAs: "key", alias: "key", type: type.key },
        { storedAs: "value", alias: "value", type: type.value },
      ];
    default:
      return [];
  }
}

function holdsStruct(type: DataType): boolean {
  return containsType(type, ({ kind }) => kind === "struct");
}
