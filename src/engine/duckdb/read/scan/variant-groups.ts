// DuckDB decodes only the groups that a footer marks as variants, and then takes JSON null for SQL NULL.
// A new footer corrects both: it moves each variant, marked, into a struct whose own nullness tells the two apart.
// The inner group is required, so it adds no definition level and the data stays as it is.
import { fieldSql } from "../../../../sql/duckdb/nested.js";
import { groupElement, type SchemaEdit } from "./footer-edits.js";
import { type Footer, leastValues, REPEATED, type SchemaNode } from "./parquet-footer.js";

/** The one field of the struct. */
export const INNER_VARIANT: string = "variant";

/** Empty metadata, then the value. */
const JSON_NULL_SQL = String.raw`variant_bytes_to_variant('\x01\x00\x00\x00'::BLOB)`;

const REQUIRED = 0;
/** The logical type (field 10) VARIANT (field 16), at version 1 of its specification. */
const VARIANT_ANNOTATION = [0x0c, 0x14, 0x0c, 0x20, 0x13, 0x01, 0x00, 0x00];

export function needsWrapping(footer: Footer, variants: readonly SchemaNode[]): boolean {
  if (variants.length === 0) return false;
  if (variants.some(({ kind }) => kind !== "variant")) return true;
  const values = variants.flatMap(({ children }) => children.filter(({ name }) => name === "value"));
  // JSON null is one zero byte, and no other value starts with one.
  return leastValues(footer, values).some((least) => !least?.[0]);
}

export function variantEdit(node: SchemaNode): SchemaEdit {
  const outer = groupElement(node.name, node.repetition, 1);
  return {
    node,
    elements: [outer, groupElement(INNER_VARIANT, REQUIRED, node.children.length, VARIANT_ANNOTATION)],
  };
}

/** The variant, from what DuckDB gives for an element after `variantEdit`. */
export function unwrappedVariant(sql: string, { repetition }: SchemaNode): string {
  // The element of a two-level list is never null, and DuckDB looks through the struct around it.
  if (repetition === REPEATED) return `coalesce(${sql}, ${JSON_NULL_SQL})`;
  return `CASE WHEN ${sql} IS NOT NULL THEN coalesce(${fieldSql(sql, INNER_VARIANT)}, ${JSON_NULL_SQL}) END`;
}
