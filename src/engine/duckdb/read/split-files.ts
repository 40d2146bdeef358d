import { fileLocation } from "../../../delta/files/paths.js";
import { containsType } from "../../../delta/schema-walk.js";
import type { TableState } from "../../../delta/table-state.js";
import { isLocal } from "../../../storage/location.js";

export interface Split {
  /** The most bytes of files in a part, unless one file is larger. */
  readonly bytes: number;
  /** Parts start at this size, and double. */
  readonly firstBytes?: number;
  /** By default, a file that is read where it lies weighs nothing. */
  readonly countsLocalFiles?: boolean;
}

/** In order, and always at least one part, which may be empty. */
export function splitFiles<File extends { readonly path: string; readonly size?: number }>(
  table: TableState,
  files: readonly File[],
  split: Split | undefined,
): (readonly File[])[] {
  if (!split) return [files];
  const { bytes: most, firstBytes = most } = split;
  const countsAll = split.countsLocalFiles || containsType(table.schema, ({ kind }) => kind === "variant");
  const parts: File[][] = [[]];
  let bytes = 0;
  for (const file of files) {
    const size = countsAll || !isLocal(fileLocation(table.location, file.path)) ? (file.size ?? 0) : 0;
    if (bytes > 0 && bytes + size > Math.min(most, firstBytes * 2 ** (parts.length - 1))) {
      parts.push([]);
      bytes = 0;
    }
    parts.at(-1)?.push(file);
    bytes += size;
  }
  return parts;
}
