// Sizes in bytes, as people write and read them.

const UNITS: readonly string[] = ["B", "KB", "MB", "GB", "TB", "PB"];

/** Parses "128 MB", "1GiB" or "4096" into bytes; undefined for anything else. As in Spark, a KB is 1,024 bytes. */
export function parseBytes(text: string): number | undefined {
  const match = /^(\d+(?:\.\d+)?)\s*(?:([kmgtp])i?)?b?$/i.exec(text.trim());
  if (!match) return undefined;
  const power = UNITS.indexOf(`${match[2]?.toUpperCase() ?? ""}B`);
  return Math.round(Number(match[1]) * 1024 ** power);
}

export function formatBytes(bytes: number): string {
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${UNITS[power]}`;
}

export function totalSize(files: readonly { readonly size: number }[]): number {
  return files.reduce((sum, { size }) => sum + size, 0);
}
