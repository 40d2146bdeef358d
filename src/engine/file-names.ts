// What a source file's path tells: its format, whether to ignore it, and the values of its `key=value` folders.
import type { FileFormat } from "./source.js";

const PACKING_SUFFIXES = /(\.(gz|gzip|tgz|zst|zstd|bz2|bzip2|tbz2|deflate|zz|zlib|zip|tar))+$/i;

const FORMATS: ReadonlyMap<string, FileFormat> = new Map([
  ["csv", "csv"],
  ["tsv", "csv"],
  ["psv", "csv"],
  ["tab", "csv"],
  ["json", "json"],
  ["jsonl", "json"],
  ["ndjson", "json"],
  ["parquet", "parquet"],
  ["parq", "parquet"],
  ["pq", "parquet"],
]);

/** Hidden files, markers such as `_SUCCESS`, and what editors, browsers and desktops leave behind. */
const HIDDEN_NAME =
  /^\.|^_[^=]*$|^~\$|^#.*#$|~$|\.(tmp|swp|crdownload)$|^(thumbs\.db|desktop\.ini)$|_\$folder\$$/i;

export function formatOfName(path: string): FileFormat | undefined {
  const extension = /\.(\w+)$/.exec(path.replace(PACKING_SUFFIXES, ""))?.[1];
  return FORMATS.get(extension?.toLowerCase() ?? "");
}

export function isHiddenPath(path: string): boolean {
  return path.split("/").some((name) => HIDDEN_NAME.test(name));
}

/** The `key=value` folders in a path, unescaped as Hive and Spark escape them. */
export function folderValues(path: string): [key: string, value: string | null][] {
  return path
    .split("/")
    .slice(0, -1)
    .flatMap((folder) => {
      const [, key, value] = /^([^=]+)=(.*)$/s.exec(folder) ?? [];
      if (key === undefined) return [];
      const isNull = !value || value === "__HIVE_DEFAULT_PARTITION__";
      return [[unescapeFolder(key), isNull ? null : unescapeFolder(value)]];
    });
}

function unescapeFolder(text: string): string {
  return text.replace(/(%[0-9a-f]{2})+/gi, (escaped) => {
    try {
      return decodeURIComponent(escaped);
    } catch {
      return escaped;
    }
  });
}

/** Normalises a column name, so that names which differ only in case, Unicode form or surrounding spaces are equal. */
export function nameKey(name: string): string {
  return name.trim().normalize().toLowerCase();
}
