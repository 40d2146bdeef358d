/** 12345 as "12,345", whatever the machine's locale. */
export function formatNumber(value: number | bigint): string {
  return String(value).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** "1 row", "1,200 rows". */
export function plural(count: number, singular: string, many: string = `${singular}s`): string {
  return `${formatNumber(count)} ${count === 1 ? singular : many}`;
}

/** "a, b, c and 4 more": keeps a message short whatever the input's size. */
export function listSome(items: readonly string[], most: number = 5): string {
  const shown = items.slice(0, most).join(", ");
  return items.length > most ? `${shown} and ${formatNumber(items.length - most)} more` : shown;
}

/** Compares by UTF-16 code units, so that the order does not depend on the machine's locale. */
export function compareText(left: string, right: string): number {
  if (left === right) return 0;
  return left < right ? -1 : 1;
}
