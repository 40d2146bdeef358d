// A data test on a table, as its manifest declares it.

/** A number of rows, or a share of some whole. */
export type RowLimit = { readonly rows: number } | { readonly percent: number };

export type CheckRule =
  /** Rows with a null in the key are not compared. */
  | { readonly kind: "unique"; readonly columns: readonly string[] }
  /** `table` is a declared table. A row with a null in `columns` passes. */
  | {
      readonly kind: "references";
      readonly columns: readonly string[];
      readonly table: string;
      readonly to: readonly string[];
    }
  /** Spark SQL. Null fails, as in a constraint. */
  | { readonly kind: "expect"; readonly condition: string }
  | { readonly kind: "rowCount"; readonly min?: number; readonly max?: number }
  /** Each row that the query returns is a failure. `tables` are the declared tables that it reads. */
  | {
      readonly kind: "sql";
      readonly sql: string;
      readonly tables: readonly string[];
      /** The SQL of every view that it reaches, by name. */
      readonly views?: Readonly<Record<string, string>>;
    };

export interface Check {
  readonly rule: CheckRule;
  readonly severity: "error" | "warn";
  /** A share is of the whole table. */
  readonly tolerate?: RowLimit;
}

/** What a plan, an apply or the `check` command found. */
export interface CheckResult {
  readonly table: string;
  readonly name: string;
  readonly severity: Check["severity"];
  /** Null when known only after apply. */
  readonly failures: number | null;
  readonly passed: boolean | null;
  /** The rule in words: "order_id is unique". */
  readonly rule: string;
  /** Failing rows, under `--sample` only. */
  readonly sample?: readonly Readonly<Record<string, unknown>>[];
}
