import { formatName } from "../delta/types.js";
import { errorAt } from "./expression-error.js";

const PART: RegExp = /\s*`((?:[^`]|``)+)`\s*|([^.`]+)/y;

/** The names in `address.zip`. Back quotes are needed only around a name that holds a dot or a back quote. */
export function parseColumnPath(text: string): string[] {
  const path: string[] = [];
  for (let offset = 0; ; offset = PART.lastIndex + 1) {
    PART.lastIndex = offset;
    const [, quoted, bare] = PART.exec(text) ?? [];
    const name = quoted?.replaceAll("``", "`") ?? bare?.trim();
    if (!name || (text[PART.lastIndex] ?? ".") !== ".") {
      const fix = "Put dots between the names, and back quotes around a name that holds a dot.";
      throw errorAt({ text, offset }, "invalid-column-path", "Expected a column name", fix);
    }
    path.push(name);
    if (PART.lastIndex === text.length) return path;
  }
}

/** The paths in `a.b, c`. */
export function parseColumnPaths(list: string): string[][] {
  return (list.match(/(?:`[^`]*`|[^,`])+/g) ?? []).filter((text) => text.trim() !== "").map(parseColumnPath);
}

/** The inverse of `parseColumnPath`, and valid Spark SQL. */
export function formatColumnPath(path: readonly string[]): string {
  return path.map(formatName).join(".");
}
