/** Characters in one expression or type. */
export const MAX_TEXT_LENGTH: number = 1_000_000;

/** Levels of brackets, calls and operators. A run of AND, OR or || counts once, however long. */
export const MAX_NESTING: number = 100;

/**
 * Levels of operations with long translations, such as rounding a double. DuckDB's planning time grows with the
 * cube of this.
 */
export const MAX_COSTLY_NESTING: number = 24;

/** Items in an IN list, a call, or a run of AND, OR or ||. */
export const MAX_LIST_LENGTH: number = 25_000;

/** Characters in a LIKE, RLIKE or date pattern. */
export const MAX_PATTERN_LENGTH: number = 10_000;

export const MAX_DECIMAL_PRECISION: number = 38;
