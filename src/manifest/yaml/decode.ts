import { isUtf8 } from "node:buffer";
import { chunkDecoder, detectEncoding } from "../../core/encoding.js";

/** A file's text with Unix line ends. `guessed` says that it is not Unicode, and was taken as Windows-1252. */
export function decodeText(bytes: Uint8Array): { text: string; guessed: boolean } {
  const { encoding } = detectEncoding(bytes, isUtf8(bytes));
  const text = chunkDecoder(encoding)(bytes);
  // Joining files leaves byte order marks at the start of later lines.
  const lines = text.replace(/\r\n?/g, "\n").replace(/^\uFEFF+/gm, "");
  return { text: withPlainSpaces(lines), guessed: encoding === "windows-1252" };
}

/** Text copied from a web page has no-break spaces where YAML needs plain ones. Those inside values stay. */
function withPlainSpaces(text: string): string {
  if (!text.includes("\u00A0")) return text;
  return text.replace(/^[ \u00A0]*(?:-[ \u00A0]+)?(?:[\w.]+:[ \u00A0]+)?/gm, (start) =>
    start.replaceAll("\u00A0", " "),
  );
}
