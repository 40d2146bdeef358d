/** Characters in one expression or type. */
export const MAX_TEXT_LENGTH: number = 1_000_000;

/** Levels of brackets, calls and operators. A run of AND, OR or || counts once, however long. */
export const MAX_NESTING: number = 100;

/**
 * Levels of operations with long translations, such as rounding a double. DuckDB's planning time grows with the
 * cube of this.
 */
export const MAX_COSTLY_NESTING: number = 24;

/** Steps in a JSON path, and levels of a type that is read from JSON or written as JSON. */
export const MAX_JSON_NESTING: number = 16;

/** Arrays and maps among those levels. Each makes DuckDB's planning up to four times as slow. */
export const MAX_JSON_COLLECTIONS: number = 4;

/** Items in an IN list, a call, or a run of AND, OR or ||. */
export const MAX_LIST_LENGTH: number = 25_000;

/** Characters in a LIKE, RLIKE or date pattern. */
export const MAX_PATTERN_LENGTH: number = 10_000;

export const MAX_DECIMAL_PRECISION: number = 38;
