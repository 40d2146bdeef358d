// The files of a Parquet folder, and what their `key=value` folders say.
import { DeltaformError } from "../../core/errors.js";
import { compareText } from "../../core/text.js";
import type { PartitionValues } from "../../delta/actions.js";
import { formatScalar, parseScalar } from "../../delta/files/values.js";
import { type DataType, type Field, formatType, sameName } from "../../delta/types.js";
import { folderValues, isHiddenPath } from "../../engine/file-names.js";
import { baseName, pathBelow, plainPath } from "../../storage/location.js";
import { type FileEntry, listAll, type SkippedEntry, type Store } from "../../storage/store.js";
import { unreadableFilesError } from "../source-files/skipped.js";

export interface FolderFile extends FileEntry {
  /** Below the folder. */
  readonly path: string;
}

/** Every file that is not hidden, in order of path. */
export async function listParquetFolder(store: Store, location: string): Promise<FolderFile[]> {
  let foreignLog: string | undefined;
  const skipFolder = (path: string): boolean => {
    if (path.endsWith("/_delta_log") || [".hoodie", "_spark_metadata"].includes(baseName(path)))
      foreignLog = path;
    return isHiddenPath(plainPath(path));
  };
  const unreadable: SkippedEntry[] = [];
  const onSkipped = (entry: SkippedEntry): void => {
    const mayHoldRows = entry.reason !== "special-file" && entry.reason !== "trailing-slash";
    if (mayHoldRows && !isHiddenPath(plainPath(entry.path))) unreadable.push(entry);
  };
  const entries = await listAll(store, location, { recursive: true, skipFolder, onSkipped });
  if (foreignLog) {
    throw new DeltaformError(
      "not-plain-parquet",
      `${location} holds ${foreignLog}, a log that says which of the files count. Taking them all could repeat rows.`,
      { fix: "Copy the rows to a plain Parquet folder with the engine that wrote them, and convert that." },
    );
  }
  const error = unreadableFilesError(location, unreadable);
  if (error) throw error;
  const files = entries
    .map((entry) => ({ ...entry, path: pathBelow(location, entry.location) ?? entry.location }))
    .filter(({ path }) => !isHiddenPath(path));
  if (files.length > 0) return files.sort((left, right) => compareText(left.path, right.path));
  throw new DeltaformError("no-parquet-files", `There are no Parquet files to convert in ${location}.`, {
    fix: "Set the table's location to the folder that holds them.",
  });
}

/** The names of the folders' partition columns. Every file must lie under just these. */
export function partitionNames(files: readonly FolderFile[]): string[] {
  const namesOf = (path: string): string[] => folderValues(path).map(([name]) => name);
  const first = files[0]?.path ?? "";
  const names = namesOf(first);
  for (const { path } of files) {
    const own = namesOf(path);
    const problem =
      own.length !== path.split("/").length - 1 ||
      new Set(own.map((name) => name.toLowerCase())).size < own.length
        ? "lies in a folder that is not named column=value, once for each column"
        : own.length !== names.length || own.some((name, depth) => !sameName(name, names[depth] ?? ""))
          ? `is not partitioned as ${first} is`
          : undefined;
    if (problem) {
      throw new DeltaformError("inconsistent-partitions", `${path} ${problem}.`, {
        fix: "Move it out of the folder, or into its partition.",
      });
    }
  }
  return names;
}

export function partitionValuesOf(path: string, columns: readonly Field[]): PartitionValues {
  const values = folderValues(path);
  return Object.fromEntries(
    columns.map(({ name, type }) => {
      const text = values.find(([key]) => sameName(key, name))?.[1] ?? null;
      if (text === null) return [name, null];
      const value = parseScalar(text, type);
      if (value !== undefined && !losesDigits(text, type)) return [name, formatScalar(value, type)];
      throw new DeltaformError(
        "invalid-partition-value",
        `The folder of ${path} gives ${name} the value "${text}", which is not a ${formatType(type)}.`,
        { fix: "Give the column a type that all its folders fit, or rename the folder." },
      );
    }),
  );
}

function losesDigits(text: string, type: DataType): boolean {
  const kept = type.kind === "decimal" ? type.scale : type.kind.startsWith("timestamp") ? 6 : undefined;
  return kept !== undefined && /[1-9]/.test(/\.(\d+)/.exec(text)?.[1]?.slice(kept) ?? "");
}
