// DuckDB decodes only the groups that a footer marks as variants, and then takes JSON null for SQL NULL.
// A new footer mends both: it moves each variant, marked, into a struct whose own nullness tells the two apart.
// The inner group is required, so it adds no definition level and the data stays as it is.
import { type Footer, leastValues, type SchemaNode } from "./parquet-footer.js";

/** The one field of the struct. */
export const INNER_VARIANT: string = "variant";

/** Empty metadata, then the value. */
export const JSON_NULL_SQL: string = String.raw`variant_bytes_to_variant('\x01\x00\x00\x00'::BLOB)`;

const REQUIRED = 0;
const LONG_LIST_OF_STRUCTS = 0xfc;
/** The logical type (field 10) VARIANT (field 16), at version 1 of its specification. */
const VARIANT_ANNOTATION = [0x0c, 0x14, 0x0c, 0x20, 0x13, 0x01, 0x00, 0x00];

export function needsWrapping(footer: Footer, variants: readonly SchemaNode[]): boolean {
  if (variants.length === 0) return false;
  if (variants.some(({ kind }) => kind !== "variant")) return true;
  const values = variants.flatMap(({ children }) => children.filter(({ name }) => name === "value"));
  // JSON null is one zero byte, and no other value starts with one.
  return leastValues(footer, values).some((least) => !least?.[0]);
}

/** A new end for the file. Appending it moves no data. */
export function trailerWrapping({ bytes, root, elements }: Footer, variants: readonly SchemaNode[]): Buffer {
  const inOrder = variants.toSorted((left, right) => left.span.start - right.span.start);
  const footer = Buffer.concat([
    bytes.subarray(0, elements.start),
    Buffer.of(LONG_LIST_OF_STRUCTS, ...varint(elements.count + variants.length)),
    ...inOrder.flatMap(({ name, repetition, children, span }, index) => [
      bytes.subarray(inOrder[index - 1]?.span.end ?? root.span.start, span.start),
      groupElement(name, repetition, 1, []),
      groupElement(INNER_VARIANT, REQUIRED, children.length, VARIANT_ANNOTATION),
    ]),
    bytes.subarray(inOrder.at(-1)?.span.end),
  ]);
  const trailer = Buffer.from("....PAR1");
  trailer.writeUInt32LE(footer.length);
  return Buffer.concat([footer, trailer]);
}

/** Fields 3, 4 and 5 of a schema element in Thrift's compact encoding, which doubles its integers. */
function groupElement(name: string, repetition: number, children: number, more: readonly number[]): Buffer {
  const text = Buffer.from(name);
  return Buffer.concat([
    Buffer.of(0x35, repetition * 2, 0x18, ...varint(text.length)),
    text,
    Buffer.of(0x15, ...varint(children * 2), ...more, 0x00),
  ]);
}

function varint(value: number): number[] {
  return value < 0x80 ? [value] : [0x80 | (value & 0x7f), ...varint(value >>> 7)];
}
