import { renderValue } from "./json.js";

type Row = Readonly<Record<string, unknown>>;

/** A row on one line: `id: 1, name: "Ada" -> "Ann"`. */
export function sampleText({ before, after }: { readonly before?: Row; readonly after?: Row }): string {
  const show = (value: unknown): string =>
    typeof value === "string" ? JSON.stringify(value) : renderValue(value);
  return Object.entries(after ?? before ?? {})
    .map(([column, value]) => {
      const old = before && after ? show(before[column]) : show(value);
      return `${column}: ${old === show(value) ? old : `${old} -> ${show(value)}`}`;
    })
    .join(", ");
}
