import { stableHash } from "../../core/hash.js";
import { sameName } from "../../delta/types.js";
import { describeChanges } from "../../diff/describe-changes.js";
import type { TableManifest } from "../../manifest/model.js";
import type { TableIdentity } from "../../operations/clone/clone-definition.js";
import {
  type FolderFile,
  listParquetFolder,
  partitionNames,
} from "../../operations/convert/parquet-folder.js";
import type { Conversion } from "../../operations/convert/prepare-conversion.js";
import { prepareConversion } from "../../operations/convert/prepare-conversion.js";
import type { Store } from "../../storage/store.js";
import type { PlanContext } from "../context.js";
import type { OriginStep } from "../plan.js";
import { type FirstStep, ProjectedRuns, uncommittedSnapshot } from "../projection.js";
import { contentsOf } from "./plan-clone.js";

export async function planConversion({ store }: PlanContext, manifest: TableManifest): Promise<FirstStep> {
  const { location } = manifest;
  const listed = await listParquetFolder(store, location);
  const planned = await conversionOf(store, manifest, listed);

  return {
    task: {
      kind: "convert",
      step: conversionStep(manifest, planned),
      work: { manifest, files: listed, conversion: planned },
      idInputs: stableHash(listed.map(({ path, size }) => [path, size])),
    },
    runs: new ProjectedRuns(
      store,
      uncommittedSnapshot(location, planned.definition, planned.files),
      new Map(),
    ),
    changesRows: true,
  };
}

export function conversionOf(
  store: Store,
  { location, columns = [], partitionBy = [] }: TableManifest,
  files: readonly FolderFile[],
  identity?: TableIdentity,
): Promise<Conversion> {
  const inFolders = partitionNames(files);
  // The folders' order means nothing to Delta, and is no reason to write the files again.
  const rank = (name: string): number => partitionBy.findIndex((declared) => sameName(declared, name));
  const partitionSchema = inFolders
    .toSorted((left, right) => rank(left) - rank(right))
    .flatMap((name) => {
      const column = columns.find((one) => sameName(one.name, name));
      const renamed = columns.find((one) => sameName(one.renamedFrom ?? "", name));
      return column ?? (renamed ? { name, type: renamed.type } : []);
    });
  return prepareConversion(store, location, files, { partitionSchema, identity });
}

export function conversionStep({ name }: TableManifest, { definition, files }: Conversion): OriginStep {
  return {
    table: name,
    action: "convert",
    source: "the Parquet files in its folder",
    changes: describeChanges(undefined, definition),
    ...contentsOf(files),
    hazards: [],
  };
}
