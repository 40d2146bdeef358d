import { isUtf8 } from "node:buffer";

/** A file's text with Unix line ends. `guessed` says that it is not Unicode, and was taken as Windows-1252. */
export function decodeText(bytes: Uint8Array): { text: string; guessed: boolean } {
  const encoding = encodingOf(bytes);
  // Without `stream`, some Node versions decode Windows-1252 as Latin-1.
  const text = new TextDecoder(encoding).decode(bytes, { stream: true });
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

function encodingOf(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
  return isUtf8(bytes) ? "utf-8" : "windows-1252";
}
