// Checksums for Parquet checkpoints. One flipped bit in Parquet can decode to another valid value, so deltaform
// "seals" its checkpoints with hashes of each row group and of the footer, under footer keys that other readers
// ignore.
import { createHash } from "node:crypto";
import type { FileMetaData, KeyValue } from "hyparquet";
import { footerLength } from "../../files/parquet-tail.js";

const ROW_GROUPS_KEY = "deltaform.rowGroupHashes";
const FOOTER_KEY = "deltaform.footerHash";
const HASH_LENGTH = 16;
/** The placeholder for the footer's own hash while that hash is computed. */
const BLANK = "?".repeat(HASH_LENGTH);

export function hashBytes(bytes: Uint8Array): string {
  return createHash("sha1").update(bytes).digest("hex").slice(0, HASH_LENGTH);
}

export function sealEntries(rowGroupHashes: readonly string[]): KeyValue[] {
  return [
    { key: ROW_GROUPS_KEY, value: rowGroupHashes.join(",") },
    { key: FOOTER_KEY, value: BLANK },
  ];
}

/** Fills in the blank that `sealEntries` left in a finished file. */
export function sealFooter(file: Buffer): void {
  const footer = file.subarray(file.length - footerLength(file));
  footer.write(hashBytes(footer), footer.lastIndexOf(BLANK));
}

/** The hashes of the row groups; undefined for another writer's file. Throws when the footer has been altered. */
export function readSeal(footer: Buffer, metadata: FileMetaData): string[] | undefined {
  const find = (wanted: string): string | undefined =>
    metadata.key_value_metadata?.find(({ key }) => key === wanted)?.value;
  const stated = find(FOOTER_KEY);
  const rowGroups = find(ROW_GROUPS_KEY);
  if (stated === undefined && rowGroups === undefined) return undefined;
  const blanked = Buffer.from(footer);
  blanked.write(BLANK, Math.max(0, blanked.lastIndexOf(stated ?? "")));
  if (hashBytes(blanked) !== stated) throw new Error("its footer does not match its hash");
  return rowGroups?.split(",");
}
