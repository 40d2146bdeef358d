// A project after loading: validated, with templates merged, variables replaced, paths resolved to
// locations, durations in milliseconds and sizes in bytes. An absent key means "not declared".
import type { CatalogKind } from "../catalog/names.js";
import type { Diagnostic, SourcePosition } from "../core/diagnostics.js";
import type { DeltaformError } from "../core/errors.js";
import type { DataType } from "../delta/types.js";
import type { WriteSettings } from "../engine/compression.js";
import type { FileFormat, FileOptions, InlineRow } from "../engine/source.js";
import type { Check, RowLimit } from "../operations/checks/check.js";
import type { JobAction } from "../operations/job-action.js";
import type { SqlParameters } from "../sql/parameters.js";
import type { Confinement } from "./confine/confinement.js";

export type EngineName = "embedded" | "spark";

export interface Project {
  readonly folder: string;
  readonly warehouse: string;
  readonly environment?: string;
  readonly engine?: EngineName;
  readonly catalog?: "warehouse" | CatalogKind;
  readonly defaultCatalog?: string;
  readonly defaultSchema?: string;
  readonly variables: SqlParameters;
  /** Set under `--confine`. Whoever opens a store for the project passes it through `confineStore`. */
  readonly confinement?: Confinement;
  /** Every table after the tables that its jobs depend on, then by name. */
  readonly tables: readonly TableManifest[];
  /** Every view after the views that it reads. */
  readonly views: readonly ViewManifest[];
  /** In running order: every job after the jobs it depends on, then by name. */
  readonly jobs: readonly JobManifest[];
  /** The files that it was read from: the YAML, and then the SQL. */
  readonly manifests: readonly ManifestText[];
  /** With a catalog: reads and checks the same manifests again, by what the catalog says of their names. */
  withAnswers?(answers: CatalogAnswers): LoadedProject;
}

export interface LoadedProject {
  /** Undefined when any diagnostic is an error. */
  readonly project: Project | undefined;
  /** By file, line and column. Files are relative to the project folder. */
  readonly diagnostics: Diagnostic[];
  /** When manifests were given in place of the folder's: the SQL files that they name, and that were not given. */
  readonly missingFiles?: readonly string[];
}

/** By full name in lower case: where the table is, or why it cannot be used. */
export type CatalogAnswers = ReadonlyMap<string, string | DeltaformError>;

/** A declared table's place in the project's catalog. */
export interface CatalogLink {
  /** In full, as is `formerName`. */
  readonly name: string;
  readonly formerName?: string;
  /** The manifest has a `location`, which the catalog must agree with. Otherwise the catalog's is taken. */
  readonly setsLocation: boolean;
}

export interface ManifestText {
  /** From the project folder. Only a SQL file may lie outside it. */
  readonly path: string;
  readonly text: string;
}

export interface Positioned {
  /** Where a key stands, such as `at("merge", "keys", 0)`; failing that, its nearest written ancestor. */
  at(...path: readonly (string | number)[]): SourcePosition;
}

export interface Labels {
  /** For selectors, as in `--target tag:finance`. */
  readonly tags?: readonly string[];
  readonly owner?: string;
}

/** A YAML value as plain data, each scalar as the text that was typed. */
export type Written = string | readonly Written[] | { readonly [key: string]: Written };

export interface ColumnManifest extends Positioned {
  readonly name: string;
  /** Structs inside it, at any depth, also have their fields in `fields`. */
  readonly type: DataType;
  /** `char(n)` and `varchar(n)` as Spark records them; `type` then says string. */
  readonly rawType?: string;
  /** The fields of the struct that this column is, or that its arrays and map values hold. */
  readonly fields?: readonly ColumnManifest[];
  readonly nullable?: boolean;
  /** Null removes it, here and in `default` and `generatedAlwaysAs`. */
  readonly comment?: string | null;
  readonly default?: string | null;
  readonly generatedAlwaysAs?: string | null;
  readonly identity?: {
    readonly generated: "always" | "byDefault";
    readonly start: bigint;
    readonly step: bigint;
  };
  readonly renamedFrom?: string;
}

/** A column in a list where some have no `type`. */
export interface PartialColumn extends Omit<ColumnManifest, "type"> {
  readonly type?: DataType;
}

export interface TableManifest extends Positioned, Labels {
  readonly name: string;
  readonly location: string;
  readonly catalog?: CatalogLink;
  /** Why the catalog's entry of this name keeps the table from being used. */
  readonly refusal?: DeltaformError;
  readonly renamedFrom?: string;
  readonly description?: string | null;
  readonly columns?: readonly ColumnManifest[];
  /** In place of `columns`, when some have no type. The table or its first job then gives the rest, and the order. */
  readonly partialColumns?: readonly PartialColumn[];
  /** Paths, split into their names. */
  readonly dropColumns: readonly (readonly string[])[];
  readonly undeclaredColumns: "error" | "keep";
  readonly partitionBy?: readonly string[];
  readonly clusterBy?: readonly (readonly string[])[];
  readonly constraints: Readonly<Record<string, string | null>>;
  /** By name. Null leaves out one that a template gives. */
  readonly checks?: Readonly<Record<string, Check | null>>;
  readonly properties: Readonly<Record<string, string | null>>;
  readonly features: readonly string[];
  readonly dropFeatures: readonly string[];
  readonly protocol?: { readonly minReaderVersion?: number; readonly minWriterVersion?: number };
  readonly maxProtocol?: { readonly readerVersion?: number; readonly writerVersion?: number };
  readonly write: WriteSettings & { readonly optimizeWrite?: boolean; readonly autoCompact?: boolean };
  readonly optimize?: {
    readonly targetFileSize?: number;
    readonly zOrderBy?: readonly string[];
    readonly where?: string;
  };
  readonly retention: {
    readonly timeTravel?: number;
    readonly vacuum: boolean;
    readonly rows?: RowRetention;
  };
  readonly symlinkManifest?: boolean;
  readonly otherWriters: boolean;
  readonly from?:
    | { readonly kind: "clone"; readonly source: TableReference; readonly shallow: boolean }
    | { readonly kind: "parquet" };
  readonly allow: readonly string[];
}

export interface RowRetention {
  readonly column: string;
  readonly keep: number;
}

export interface TableReference {
  /** Set when the location is a declared table's. */
  readonly name?: string;
  /** The full name of a table that only the catalog knows. */
  readonly catalogName?: string;
  /** Why `catalogName` gives no table. `location` is then a stand-in, such as `unity://main.raw.events`. */
  readonly refusal?: DeltaformError;
  readonly location: string;
  readonly version?: number;
  /** Epoch milliseconds. */
  readonly timestamp?: number;
}

export type InputManifest =
  | {
      readonly kind: "path";
      /** A file, a folder, or the folder that `glob` starts in. */
      readonly root: string;
      readonly glob?: string;
      readonly format?: FileFormat;
      readonly options: FileOptions;
    }
  | {
      readonly kind: "table";
      readonly table: TableReference;
      readonly changes: boolean;
      readonly skipChangeCommits?: boolean;
    }
  | { readonly kind: "rows"; readonly rows: readonly InlineRow[] }
  | QueryManifest;

export interface QueryManifest {
  readonly kind: "sql";
  /** As written, or the text of its `sqlFile`. */
  readonly sql: string;
  readonly dialect?: "duckdb" | "spark";
  /** Those that the manifest lists, and one for each of `declaredNames`. */
  readonly inputs: Readonly<Record<string, SourceManifest>>;
  /** The tables and views that it reads by their own names. */
  readonly declaredNames?: readonly string[];
  /** The name of the view that this is the query of. */
  readonly view?: string;
  /** Where it is written, or this line of it. */
  readonly at?: (line?: number) => SourcePosition;
}

export interface ViewManifest extends Positioned, Labels {
  readonly name: string;
  readonly description?: string;
  readonly query: QueryManifest;
}

export interface SourceManifest {
  readonly input: InputManifest;
  /** `source.types`: the types of source columns that the table does not have. */
  readonly types?: Readonly<Record<string, DataType>>;
  readonly where?: string;
  readonly derive?: Readonly<Record<string, string>>;
  readonly metadata?: { readonly file?: string; readonly loadedAt?: string };
  /** Among the inputs of a query: the one that an incremental job reads the new part of. */
  readonly incremental?: boolean;
  readonly ifMissing: "error" | "skip";
}

export interface JobManifest extends Positioned, Labels {
  readonly name: string;
  readonly renamedFrom?: string;
  readonly description?: string;
  /** The name of a declared table, spelt as that table spells it. */
  readonly target: string;
  readonly source?: SourceManifest;
  readonly action: JobAction;
  /** Declared dependencies, and the jobs that write the tables this one reads. */
  readonly dependsOn: readonly string[];
  readonly incremental: boolean;
  readonly changedFiles: "error" | "ignore" | "replace";
  readonly duplicateFiles?: "load" | "skip";
  readonly startFrom?: "beginning" | "now";
  readonly every?: number;
  readonly guards: {
    readonly maxDeleted?: RowLimit;
    readonly maxUpdated?: RowLimit;
    readonly minSourceRows?: number;
  };
  /** `quarantine` is a declared table. A share in `max` is of the rows that the run reads. */
  readonly badRows?: { readonly quarantine: string; readonly max?: RowLimit };
  readonly sample?: number;
  /** The item of `forEach` that it was made from. */
  readonly forEachItem?: string;
  /**
   * Its keys after `extends` and `${each}`, with variables unresolved and without inline rows. A `sqlFile` appears as
   * `sql`, and `views` has the SQL of every view that it reaches.
   */
  readonly written?: { readonly [key: string]: Written };
  readonly engine?: EngineName;
  readonly allow: readonly string[];
}
