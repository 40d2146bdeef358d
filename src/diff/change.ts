/** One difference in a table's definition. Columns are dotted paths, and null stands for "none". */
export type Change =
  | {
      readonly kind: "addColumn";
      readonly column: string;
      readonly type: string;
      readonly nullable: boolean;
      readonly comment?: string;
      readonly default?: string;
      readonly generatedAlwaysAs?: string;
      readonly identity?: string;
    }
  | { readonly kind: "dropColumn"; readonly column: string; readonly type: string }
  | { readonly kind: "renameColumn"; readonly column: string; readonly from: string }
  | {
      readonly kind: "alterColumn";
      readonly column: string;
      readonly attribute: "type" | "nullable" | "comment" | "default" | "generatedAlwaysAs" | "identity";
      readonly from: string | null;
      readonly to: string | null;
    }
  | {
      readonly kind: "reorderColumns";
      /** The struct whose fields move; absent for the table's own columns. */
      readonly column?: string;
      readonly from: readonly string[];
      readonly to: readonly string[];
    }
  | {
      readonly kind: "partitionBy" | "clusterBy";
      readonly from: readonly string[];
      readonly to: readonly string[];
    }
  | { readonly kind: "description"; readonly from: string | null; readonly to: string | null }
  | {
      /** A check is given in words, and a `sql` check as its query. */
      readonly kind: "property" | "constraint" | "check";
      readonly name: string;
      readonly from: string | null;
      readonly to: string | null;
    }
  | { readonly kind: "addFeature" | "dropFeature"; readonly name: string }
  | { readonly kind: "protocol"; readonly from: ProtocolVersions | null; readonly to: ProtocolVersions };

export interface ProtocolVersions {
  readonly reader: number;
  readonly writer: number;
}
