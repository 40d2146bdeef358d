import stringWidth from "string-width";
import { type Colors, printable } from "../terminal.js";

export interface GridColumn {
  readonly title: string;
  readonly alignRight?: boolean;
}

/** Aligned columns under a heading. A null cell is shown as a faint "null". */
export function renderGrid(
  columns: readonly GridColumn[],
  rows: readonly (readonly (string | null)[])[],
  colors: Colors,
): string {
  const heading = columns.map(({ title }) => colors.bold(printable(title)));
  const body = rows.map((row) => row.map((cell) => (cell === null ? colors.dim("null") : printable(cell))));
  const widths = columns.map((_, index) =>
    [heading, ...body].reduce((widest, row) => Math.max(widest, stringWidth(row[index] ?? "")), 0),
  );
  const align = (cell: string, index: number): string => {
    const padding = " ".repeat((widths[index] ?? 0) - stringWidth(cell));
    return columns[index]?.alignRight ? padding + cell : cell + padding;
  };
  const rule = widths.map((width) => colors.dim("─".repeat(width)));
  return [heading, rule, ...body].map((row) => row.map(align).join("  ").trimEnd()).join("\n");
}
