// Some columns can be read rightly only under another schema. A copy of the file then gets a second footer at its
// end, which moves no data.
import { appendFile, chmod, constants, copyFile, mkdir } from "node:fs/promises";
import { dirname } from "node:path";
import { scratchWriteError } from "../../duckdb-errors.js";
import { type Footer, type SchemaNode, structListHeader, varint } from "./parquet-footer.js";

/** The schema elements that take the place of one. Its children follow the last of them. */
export interface SchemaEdit {
  readonly node: SchemaNode;
  readonly elements: readonly Buffer[];
}

export async function copyWithEdits(
  path: string,
  copy: string,
  footer: Footer,
  edits: readonly SchemaEdit[],
): Promise<void> {
  try {
    await mkdir(dirname(copy), { recursive: true });
    await copyFile(path, copy, constants.COPYFILE_FICLONE);
    await chmod(copy, 0o600);
  } catch (error) {
    throw scratchWriteError(error);
  }
  await appendFooter(copy, footer, edits);
}

export async function appendFooter(
  path: string,
  footer: Footer,
  edits: readonly SchemaEdit[],
): Promise<void> {
  await appendFile(path, editedEnd(footer, edits)).catch((error: unknown) => {
    throw scratchWriteError(error);
  });
}

function editedEnd({ bytes, root, elements }: Footer, edits: readonly SchemaEdit[]): Buffer {
  const inOrder = edits.toSorted((left, right) => left.node.span.start - right.node.span.start);
  const count = edits.reduce((sum, edit) => sum + edit.elements.length - 1, elements.count);
  const footer = Buffer.concat([
    bytes.subarray(0, elements.start),
    structListHeader(count),
    ...inOrder.flatMap((edit, index) => [
      bytes.subarray(inOrder[index - 1]?.node.span.end ?? root.span.start, edit.node.span.start),
      ...edit.elements,
    ]),
    bytes.subarray(inOrder.at(-1)?.node.span.end ?? root.span.start),
  ]);
  const trailer = Buffer.from("....PAR1");
  trailer.writeUInt32LE(footer.length);
  return Buffer.concat([footer, trailer]);
}

/** Fields 3, 4 and 5 of a schema element in Thrift's compact encoding, which doubles its integers. */
export function groupElement(
  name: string,
  repetition: number,
  children: number,
  annotation: readonly number[] = [],
): Buffer {
  return Buffer.concat([
    Buffer.of(0x35, repetition * 2),
    nameField(name),
    Buffer.of(0x15, ...varint(children * 2), ...annotation, 0x00),
  ]);
}

/** Fields 1 to 4 of a leaf: its physical type, without the annotation that gives it a meaning. */
export function plainLeafElement({ name, repetition, physicalType = 0, typeLength = 0 }: SchemaNode): Buffer {
  return Buffer.concat([
    Buffer.of(0x15, physicalType * 2, 0x15, ...varint(typeLength * 2), 0x15, repetition * 2),
    nameField(name),
    Buffer.of(0x00),
  ]);
}

function nameField(name: string): Buffer {
  const text = Buffer.from(name);
  return Buffer.concat([Buffer.of(0x18, ...varint(text.length)), text]);
}
