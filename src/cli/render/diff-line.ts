export type Sign = "+" | "~" | "-" | " ";

/** One line of a plan's diff, free of any one output format. */
export interface DiffLine {
  readonly sign: Sign;
  readonly label: string;
  readonly text: string;
  /** An aside, shown faintly. */
  readonly note?: string;
  /** It is a line of SQL or other long text. */
  readonly inText?: true;
}

export interface DiffGroup {
  readonly title?: string;
  readonly lines: readonly DiffLine[];
}

export function line(sign: Sign, label: string, text: string): DiffLine {
  return { sign, label, text };
}
