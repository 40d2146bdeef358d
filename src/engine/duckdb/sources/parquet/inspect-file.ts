// What must be known of each Parquet file before DuckDB reads it: whether it is sound, and how it stores its columns.
import { DeltaformError } from "../../../../core/errors.js";
import { type OpenFile, withOpenFile } from "../../../../storage/local-reads.js";
import { type DurationUnit, durationUnits } from "../../read/scan/durations.js";
import {
  appendFooter,
  copyWithEdits,
  groupElement,
  plainLeafElement,
  type SchemaEdit,
} from "../../read/scan/footer-edits.js";
import { type LegacyCalendar, legacyCalendarOf } from "../../read/scan/legacy-calendar.js";
import {
  type Footer,
  footerOf,
  leavesOf,
  REPEATED,
  type SchemaNode,
} from "../../read/scan/parquet-footer.js";
import { needsWrapping, variantEdit } from "../../read/scan/variant-groups.js";
import type { Load, Piece } from "../load.js";
import { findDamagedChunk, hasPageChecksums } from "./page-checksums.js";
import { readableCopy } from "./readable-copy.js";
import { isWideDecimal } from "./wide-decimals.js";

/** All that decides what a file's values mean. Files that agree in it share one object, and one scan. */
export interface Layout {
  readonly root: SchemaNode;
  readonly calendar: LegacyCalendar | undefined;
  readonly durations: ReadonlyMap<number, DurationUnit>;
  /** Each variant is read inside a struct, as variant-groups.ts explains. */
  readonly wrapsVariants: boolean;
  /** Spark has no digits below a microsecond to write. */
  readonly isFromSpark: boolean;
}

export interface ParquetPiece extends Piece {
  readonly layout: Layout;
}

/** One read of such a file brings both its footer and its first page. */
const SMALL_FILE_BYTES = 32 * 1024;
/** The converted type (field 6) LIST. */
const LIST_ANNOTATION = [0x15, 0x06];

/** The piece may come back with the path of a copy. `layouts` holds those of the files seen so far. */
export function inspectFile(load: Load, piece: Piece, layouts: Map<string, Layout>): Promise<ParquetPiece> {
  load.session.throwIfStopped();
  return withOpenFile(piece.localPath, async (opened) => {
    const file = opened.size <= SMALL_FILE_BYTES ? await heldInMemory(opened) : opened;
    const [footer, hasChecksums] = await Promise.all([footerOf(file), hasPageChecksums(file)]);
    if (typeof footer === "string") throw await unreadable(file, piece.label, footer);
    if (hasChecksums) await verifyChecksums(load, file, footer, piece.label);

    const { root } = footer;
    const nodes = specialNodes(root);
    const variants = nodes.filter(({ kind }) => kind === "variant");
    const traits = {
      calendar: legacyCalendarOf(footer),
      durations: durationUnits(footer),
      wrapsVariants: needsWrapping(footer, variants),
      isFromSpark: footer.bytes.includes("org.apache.spark.version"),
    };
    const key = JSON.stringify({ ...traits, durations: [...traits.durations] }) + footer.schemaKey;
    const layout = layouts.get(key) ?? { root, ...traits };
    layouts.set(key, layout);

    const edits = nodes.flatMap((node) => editsOf(node, traits.wrapsVariants));
    const copy = await readableCopy(load, file, footer, usedLeaves(load, footer));
    if (!copy && edits.length === 0) return { ...piece, layout };
    const localPath = copy?.path ?? load.scratchFile();
    if (copy) await appendFooter(localPath, copy.footer, edits);
    else await copyWithEdits(piece.localPath, localPath, footer, edits);
    load.session.origins.set(localPath, piece.label);
    return { ...piece, localPath, layout };
  });
}

async function heldInMemory({ size, read }: OpenFile): Promise<OpenFile> {
  const bytes = await read({ start: 0, end: size });
  return { size, read: async ({ start, end }) => bytes.subarray(start, end) };
}

/** The elements that DuckDB may misread, or refuse the whole file for. */
function specialNodes(node: SchemaNode): SchemaNode[] {
  if (node.kind === "variant" || isWideDecimal(node)) return [node];
  const inner = node.children.flatMap(specialNodes);
  return isMapWithoutValues(node) ? [node, ...inner] : inner;
}

function editsOf(node: SchemaNode, wrapsVariants: boolean): SchemaEdit[] {
  if (node.kind === "variant") return wrapsVariants ? [variantEdit(node)] : [];
  // DuckDB would read a wide decimal as a double, so it is given the bytes.
  if (node.kind === "leaf") return [{ node, elements: [plainLeafElement(node)] }];
  // The format allows a map without values, which Arrow reads as the list of its keys.
  return [
    { node, elements: [groupElement(node.name, node.repetition, 1, LIST_ANNOTATION)] },
    ...node.children.map((entries) => ({ node: entries, elements: [groupElement("list", REPEATED, 1)] })),
  ];
}

function isMapWithoutValues({ kind, repetition, children: [entries] }: SchemaNode): boolean {
  return (
    kind === "map" &&
    repetition !== REPEATED &&
    entries?.repetition === REPEATED &&
    entries.children.length === 1
  );
}

function usedLeaves(load: Load, { root }: Footer): Set<number> {
  const used = root.children.filter(({ name }) => load.uses(name));
  return new Set(used.flatMap(leavesOf).map(({ firstLeaf }) => firstLeaf));
}

async function verifyChecksums(load: Load, file: OpenFile, footer: Footer, label: string): Promise<void> {
  const leaves = usedLeaves(load, footer);
  const chunk = await findDamagedChunk(file, footer, leaves, () => load.session.throwIfStopped()).catch(
    (cause: unknown) => {
      // The failures of reading and stopping have a code. Any other comes from parsing the row groups.
      if (cause instanceof Error && "code" in cause) throw cause;
      throw corruptFile(label, "is damaged: its footer cannot be read.", cause);
    },
  );
  if (!chunk) return;
  const column = footer.root.children.findLast(({ firstLeaf }) => firstLeaf <= chunk.leaf)?.name;
  throw corruptFile(label, `is damaged: a page of column ${column} does not match its checksum.`);
}

async function unreadable(file: OpenFile, label: string, problem: string): Promise<DeltaformError> {
  if (problem === "is encrypted") return encryptedFile(label, label);
  const startsRight = (await file.read({ start: 0, end: 4 })).toString("latin1") === "PAR1";
  if (startsRight) return corruptFile(label, "is damaged or cut short: its footer cannot be read.");
  return new DeltaformError("corrupt-file", `${label} is not a Parquet file.`, {
    fix: "Set source.format to the format that it has, or choose a source.path that leaves it out.",
    position: { file: label },
  });
}

export function corruptFile(file: string, problem: string, cause?: unknown): DeltaformError {
  return new DeltaformError("corrupt-file", `${file} ${problem}`, {
    fix: "Copy or export the file again.",
    position: { file },
    cause,
  });
}

export function encryptedFile(file: string, subject: string): DeltaformError {
  return new DeltaformError(
    "encrypted-file",
    `${subject} is encrypted, and deltaform cannot decrypt Parquet.`,
    {
      fix: "Export it without Parquet's own encryption. Encryption by the object store is no obstacle.",
      position: { file },
    },
  );
}
