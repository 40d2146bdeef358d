// Turns the bytes of manifests and source files into text. The detectors on npm (chardet, jschardet and the WHATWG
// sniffers) either miss UTF-16 without a byte-order mark or take short Western files for other encodings.

export interface DetectedEncoding {
  /** A label for TextDecoder. */
  readonly encoding: string;
  /** With `content`, it follows from `isUtf8` alone. */
  readonly basis: "mark" | "stated" | "zeros" | "content";
}

/**
 * `start` is the first bytes of a file, and `isUtf8` says whether all of it is valid UTF-8. A byte-order mark
 * outranks the `stated` encoding, as it does in a browser.
 */
export function detectEncoding(start: Uint8Array, isUtf8: boolean, stated?: string): DetectedEncoding {
  const hex = Buffer.from(start.subarray(0, 4096)).toString("hex");
  if (hex.startsWith("efbbbf") && isUtf8) return { encoding: "utf-8", basis: "mark" };
  if (hex.startsWith("fffe")) return { encoding: "utf-16le", basis: "mark" };
  if (hex.startsWith("feff")) return { encoding: "utf-16be", basis: "mark" };
  if (stated) return { encoding: stated, basis: "stated" };
  // In UTF-16, a Latin character has a zero byte. One zero could be data, so a second or a line end must follow.
  if (/^..00(..00|(....)*0[ad]00)/.test(hex)) return { encoding: "utf-16le", basis: "zeros" };
  if (/^00..(00..|(....)*000[ad])/.test(hex)) return { encoding: "utf-16be", basis: "zeros" };
  return { encoding: isUtf8 ? "utf-8" : "windows-1252", basis: "content" };
}

/** Decodes a file chunk by chunk, without its byte-order mark. Call it with no chunk to check that the text is whole. */
export function chunkDecoder(encoding: string, options?: { fatal: boolean }): (chunk?: Uint8Array) => string {
  const decoder = new TextDecoder(encoding, options);
  // Without `stream`, some versions of Node.js decode Windows-1252 as Latin-1.
  return (chunk) => decoder.decode(chunk, { stream: chunk !== undefined });
}
