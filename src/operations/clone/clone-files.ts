// The files of a clone, as its log names them.
import { stableHash } from "../../core/hash.js";
import type { AddFile, DeletionVectorDescriptor } from "../../delta/actions.js";
import { deletionVectorLocation } from "../../delta/files/deletion-vectors.js";
import { partitionColumns } from "../../delta/files/partition-values.js";
import { encodeLocation, encodePath, fileLocation, partitionFolder } from "../../delta/files/paths.js";
import { encodeZ85 } from "../../delta/files/z85.js";
import type { TableState } from "../../delta/table-state.js";

const VECTOR_FOLDER = "cloned";
const COPY_PATH = /(^|\/)cloned-[0-9a-f]{32}\.parquet$|^cloned\/deletion_vector_[0-9a-f-]{36}\.bin$/;

/** Whether a path below a table's folder is one that a deep clone gives its copies. */
export function isClonedCopy(path: string): boolean {
  return COPY_PATH.test(path);
}

/** The source's files where they are, by absolute paths. `spell` gives a location as other engines know it. */
export async function linkedFiles(
  source: TableState,
  spell: (location: string) => string,
): Promise<AddFile[]> {
  const absolute = (location: string): string => encodeLocation(spell(location));
  return (await source.files()).map((file) =>
    relocate(source, file, absolute, (location) => ({
      storageType: "p",
      pathOrInlineDv: absolute(location),
    })),
  );
}

/**
 * The source's files under the names of their copies, in the same order. A name follows from the file that it
 * copies, so an interrupted clone finds its own work again, and never overwrites anything else.
 */
export async function copiedFiles(source: TableState): Promise<AddFile[]> {
  const keys = partitionColumns(source).map(({ key }) => key);
  const nameOf = (...facts: unknown[]): string => stableHash([source.metadata.id, ...facts]).slice(0, 32);
  return (await source.files()).map((file) => {
    const folder = keys.length > 0 ? `${partitionFolder(keys, file.partitionValues)}/` : "";
    return relocate(
      source,
      file,
      (location) =>
        encodePath(`${folder}cloned-${nameOf(location, file.size, file.modificationTime)}.parquet`),
      (location) => ({
        storageType: "u",
        pathOrInlineDv: VECTOR_FOLDER + encodeZ85(Buffer.from(nameOf(location), "hex")),
      }),
    );
  });
}

function relocate(
  source: TableState,
  { baseRowId: _id, defaultRowCommitVersion: _version, ...file }: AddFile,
  pathOf: (location: string) => string,
  vectorAt: (location: string) => Pick<DeletionVectorDescriptor, "storageType" | "pathOrInlineDv">,
): AddFile {
  const path = pathOf(fileLocation(source.location, file.path));
  const vector = file.deletionVector;
  const stored = vector && deletionVectorLocation(source.location, vector);
  return vector && stored
    ? { ...file, path, deletionVector: { ...vector, ...vectorAt(stored) } }
    : { ...file, path };
}
