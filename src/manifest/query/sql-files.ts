// `sqlFile`. Each is replaced by a `sql` key whose value lies in that file, so that nothing later tells the two apart.
import { readFileSync, statSync } from "node:fs";
import { posix } from "node:path";
import { formatBytes } from "../../core/bytes.js";
import { DeltaformError, systemCodeOf } from "../../core/errors.js";
import { compareText } from "../../core/text.js";
import { breachOf, type Confinement } from "../confine/confinement.js";
import { guessedEncoding } from "../documents.js";
import { MAX_SQL_FILE_BYTES } from "../limits.js";
import type { ManifestText } from "../model.js";
import { atMostOneOf } from "../values.js";
import { decodeText } from "../yaml/decode.js";
import type { YamlFile } from "../yaml/discover.js";
import { Value } from "../yaml/value.js";

export function isSqlFile({ path }: Pick<ManifestText, "path">): boolean {
  return /\.sql$/i.test(path);
}

export class SqlFiles {
  /** The paths that were asked for and that `given` lacks. */
  readonly missing: Set<string> = new Set();
  private readonly files = new Map<string, YamlFile>();

  /** With `given`, as from a saved plan, the disk is not read. */
  constructor(
    private readonly folder: string,
    private readonly given: readonly ManifestText[] | undefined,
    private readonly confinement: Confinement | undefined,
  ) {}

  /** Those that have been read, by path. */
  all(): YamlFile[] {
    return [...this.files.values()].sort((left, right) => compareText(left.path, right.path));
  }

  /** `finish` does to the file's text what has been done to the document's own values. */
  inline(document: Value, finish: (sql: Value) => Value): void {
    for (const holder of [
      document,
      ...sourcesIn(document.get("source")),
      ...document.get("checks").entries(),
    ]) {
      const path = holder.get("sqlFile");
      if (holder.content.kind !== "map" || !path.isWritten) continue;
      const sql = atMostOneOf(holder, ["sql", "sqlFile"]) && path.attempt(() => this.read(path), "");
      holder.content.entries.delete("sqlFile");
      holder.content.entries.set(
        "sql",
        sql ? finish(sql) : new Value({ kind: "rejected" }, { ...path.place, key: "sql" }),
      );
    }
  }

  private read(value: Value): Value | undefined {
    const written = value.text()?.replaceAll("\\", "/");
    if (written === undefined) return undefined;
    if (!isSqlFile({ path: written }) || /^[/~]|:|\p{Cc}/u.test(written)) {
      throw invalid(
        `sqlFile cannot be "${written}".`,
        "Give the path of a .sql file, starting from this manifest's folder.",
      );
    }
    const path = posix.join(posix.dirname(value.at().file), written);
    const file = this.files.get(path) ?? this.open(path);
    const { text } = file;
    const { origin } = value.place;
    this.files.set(path, file);
    if (file.encodingIsGuessed) origin.diagnostics.push(guessedEncoding(file));
    if (text.trim() === "") throw invalid(`${path} is empty.`, "Write a query in it.");
    const inFile = { ...origin, position: () => ({ file: path, line: 1, column: 1 }) };
    return new Value(
      { kind: "scalar", parsed: text, text, firstLine: 1 },
      { origin: inFile, key: "sql", keyOffset: 0, offset: 0 },
    );
  }

  private open(path: string): YamlFile {
    const location = posix.join(this.folder, path);
    const notFound = (): DeltaformError =>
      invalid(`There is no file ${path}.`, "Correct the path. It starts from this manifest's folder.");
    if (this.given) {
      const text = this.given.find((file) => file.path === path)?.text;
      if (text !== undefined) return { path, location, text, encodingIsGuessed: false };
      this.missing.add(path);
      throw notFound();
    }
    const breach = this.confinement && breachOf(this.confinement, location);
    if (breach) throw breach;
    try {
      const stats = statSync(location, { throwIfNoEntry: false });
      if (!stats?.isFile()) throw notFound();
      if (stats.size > MAX_SQL_FILE_BYTES)
        throw invalid(`${path} is larger than ${formatBytes(MAX_SQL_FILE_BYTES)}.`, "Split it into views.");
      const { text, guessed } = decodeText(readFileSync(location));
      return { path, location, text, encodingIsGuessed: guessed };
    } catch (error) {
      if (error instanceof DeltaformError || systemCodeOf(error) === undefined) throw error;
      throw invalid(`${path} cannot be read (${systemCodeOf(error)}).`, "Make it readable.");
    }
  }
}

function sourcesIn(source: Value): Value[] {
  return [source, ...source.get("inputs").entries().flatMap(sourcesIn)];
}

function invalid(message: string, fix: string): DeltaformError {
  return new DeltaformError("invalid-sql-file", message, { fix });
}
