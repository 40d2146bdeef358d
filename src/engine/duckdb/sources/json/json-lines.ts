// JSON Lines has one record on each line, so a broken line does no harm to the others.
import { recordTooLong } from "../bytes/text-file.js";
import { MAX_RECORD_BYTES } from "../load.js";
import type { JsonRecord } from "./json-records.js";

const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/g;
/** How a line goes on with a value that the one above it began: indented, or with a key, a comma or a closing bracket. */
const CONTINUES = /^(\s|[,\]}]|"[^"]*"\s*:)|[}\]]\s*,\s*$/;

/** The lines that are not blank. */
export async function* jsonLines(chunks: AsyncIterable<string>, file: string): AsyncIterable<JsonRecord[]> {
  let rest = "";
  let line = 1;
  const numbered = (texts: readonly string[]): JsonRecord[] =>
    texts.map((text) => ({ text, line: line++ })).filter(({ text }) => text.trim() !== "");
  for await (const chunk of chunks) {
    // A CR at the very end may be half of a CRLF.
    const texts = (rest + chunk).split(/\r?\n|\r(?=[^\n])/);
    rest = texts.pop() as string;
    yield numbered(texts);
    if (rest.length > MAX_RECORD_BYTES) throw recordTooLong(file, line);
  }
  yield numbered([rest.replace(/\r$/, "")]);
}

/**
 * False if any value may span several lines. Taken line by line, such a file could give an object from inside a record
 * as a row of its own.
 */
export async function isJsonLines(chunks: AsyncIterable<string>, file: string): Promise<boolean> {
  let hasObject = false;
  let isOpen = false;
  for await (const lines of jsonLines(chunks, file)) {
    for (const { text } of lines) {
      if (isOpen && CONTINUES.test(text)) return false;
      const bare = text.replace(STRING, "").trim();
      const opensWholeFile = !hasObject && /^\[\s*\{|^\{.*\[$|^[[{]$/.test(bare);
      if (opensWholeFile || bare.startsWith("/*")) return false;
      hasObject ||= bare.startsWith("{");
      isOpen = bare.split(/[[{]/).length > bare.split(/[\]}]/).length;
    }
  }
  return hasObject;
}
