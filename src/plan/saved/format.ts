// The file that `plan --out` writes. schemas/plan.schema.json describes it, and must change with it.
import type { EngineName, ManifestText } from "../../manifest/model.js";
import type { SourcePin, TableVersionPin } from "../../progress/sources/source-kind.js";
import type { Step } from "../plan.js";
import type { Selection } from "../selection.js";

export const SAVED_PLAN_KIND = "SavedPlan";

export interface SavedPlan {
  readonly kind: typeof SAVED_PLAN_KIND;
  readonly formatVersion: 1;
  readonly id: string;
  /** `:run_time`, in ISO 8601. */
  readonly time: string;
  /** As reviewed, without their samples. */
  readonly steps: readonly Step[];
  readonly options: Selection & { readonly engine?: EngineName };
  readonly tables: readonly TablePin[];
  readonly jobs: readonly JobPin[];
  readonly project: SavedProject;
  /** Of all the rest. */
  readonly checksum: string;
}

export interface SavedProject {
  readonly folder: FolderPin;
  readonly environment?: string;
  /** `--var`. */
  readonly variables: Readonly<Record<string, string>>;
  /** The variables that came from `DELTAFORM_VAR_*`, which may be secret. */
  readonly variableHashes: Readonly<Record<string, string>>;
  readonly manifests: readonly ManifestText[];
}

export interface FolderPin {
  /** From the working directory if it lies in there, and otherwise absolute. */
  readonly path: string;
  /** From the root of its Git repository. */
  readonly inRepository?: string;
}

/** A table that the plan writes or reads. */
export interface TablePin {
  readonly name: string;
  /** Null if it did not exist. */
  readonly state: TableStatePin | null;
  /** What it is cloned from, unless the plan changes that first. */
  readonly cloneOf?: TableVersionPin;
  /** A hash of what its conversion or restore starts from. */
  readonly firstStep?: string;
}

export interface TableStatePin {
  readonly id: string;
  readonly version: number;
  /** A hash of each part, so that a refusal can say which has changed. */
  readonly definition: Readonly<Record<string, string>>;
}

export interface JobPin {
  readonly name: string;
  /** Its marks on its target. */
  readonly progress: string;
  readonly source?: SourcePin;
  /** It commits once for each file. */
  readonly inBatches?: true;
}
