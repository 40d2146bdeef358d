import type { ErrorCode } from "../core/error-codes.js";
import { DeltaformError } from "../core/errors.js";

const SHOWN_AROUND: number = 40;

/** A place in the text of an expression, a type or a column path. */
export interface Place {
  readonly text: string;
  readonly offset: number;
}

/** Keeps the expression's whole text, so that a caller with several expressions can tell which one failed. */
export class ExpressionError extends DeltaformError {
  readonly text: string;

  constructor(text: string, code: ErrorCode, message: string, fix?: string) {
    super(code, message, { fix });
    this.text = text;
  }
}

/** An error that quotes the text around `place`. */
export function errorAt(place: Place, code: ErrorCode, problem: string, fix?: string): DeltaformError {
  const { text, offset } = place;
  const start = Math.max(0, offset - SHOWN_AROUND);
  const end = offset + SHOWN_AROUND;
  const excerpt = `${start > 0 ? "…" : ""}${text.slice(start, end)}${end < text.length ? "…" : ""}`;
  const where = offset >= text.length ? "at the end" : `at character ${offset + 1}`;
  return new ExpressionError(text, code, `${problem}, ${where} of: ${excerpt.replace(/\s/g, " ")}`, fix);
}
