// Columns that end up as strings although their values are not text.
import { listSome } from "../../../../core/text.js";
import { nameKey } from "../../../file-names.js";
import type { Load } from "../load.js";

type Path = readonly string[];

/** Collects such columns while a source is typed, so that each kind makes one warning. */
export class StringWarnings {
  readonly #allNull = new Set<string>();
  readonly #nested = new Set<string>();

  constructor(private readonly load: Load) {}

  /** These have no declared type, and no value to infer one from. */
  addAllNull(paths: readonly Path[]): void {
    for (const path of paths) this.#allNull.add(path.join("."));
  }

  /** These hold JSON objects or arrays. A type in `source.types` says that their text is what is wanted. */
  addNested(paths: readonly Path[]): void {
    const typed = new Set(this.load.columnNames[0]?.map(nameKey));
    for (const path of paths) if (!typed.has(nameKey(path[0] ?? ""))) this.#nested.add(path.join("."));
  }

  raise(): void {
    if (this.#allNull.size > 0) {
      this.load.warn({
        code: "all-null-column",
        message: `The source has no value in ${columnList(this.#allNull)} to tell a type from, so string is assumed.`,
        fix: "Declare the type in the table's columns or in source.types, so that later values keep theirs.",
      });
    }
    if (this.#nested.size > 0) {
      this.load.warn({
        code: "json-as-text",
        message: `The JSON objects or arrays in ${columnList(this.#nested)} are read as text, since the type is string.`,
        fix: "To keep their structure, use a struct, array, map or variant column. If text is what is meant, give the column's type in source.types too.",
      });
    }
  }
}

function columnList(names: ReadonlySet<string>): string {
  return `${names.size === 1 ? "column" : "columns"} ${listSome([...names])}`;
}
