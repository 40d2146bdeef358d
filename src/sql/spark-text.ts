/** Text as a Spark SQL literal, safe whatever it holds. */
export function sparkString(text: string): string {
  return `'${text.replace(/[\\']/g, "\\$&")}'`;
}
