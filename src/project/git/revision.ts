import { DeltaformError } from "../../core/errors.js";
import { checkoutAround, realPath } from "../../manifest/confine/real-path.js";
import type { Project } from "../../manifest/model.js";
import { isSqlFile } from "../../manifest/query/sql-files.js";
import { parseManifests } from "../../manifest/yaml/parse.js";
import type { Provenance } from "../../operations/provenance.js";
import { joinLocation } from "../../storage/location.js";
import { manifestsAt, manifestsElsewhere, sqlFilesAt } from "./manifests-at.js";
import { resolveCommit } from "./run-git.js";

export type Revision = Pick<Provenance, "gitCommit" | "gitDirty">;

/** The commit that a project is checked out at. Empty outside Git, which must never fail an apply. */
export async function revisionOf(project: Project): Promise<Revision> {
  const { folder } = project;
  const given = process.env.DELTAFORM_GIT_COMMIT;
  if (given) return { gitCommit: given };
  const gitCommit = checkoutAround(realPath(folder) ?? folder) && (await resolveCommit(folder, "HEAD"));
  if (!gitCommit) return {};
  try {
    return (await isCommitted(project, gitCommit)) ? { gitCommit } : { gitCommit, gitDirty: true };
  } catch (error) {
    if (error instanceof DeltaformError) return { gitCommit, gitDirty: true };
    throw error;
  }
}

/** Compares the texts that were loaded, which for a saved plan or a long watch may not be the files on disk. */
async function isCommitted({ folder, manifests }: Project, commit: string): Promise<boolean> {
  const committed = await manifestsAt(folder, commit);
  const elsewhere = manifestsElsewhere(manifests, committed);
  const sqlPaths = manifests
    .filter((file) => isSqlFile(file) && !elsewhere.includes(file))
    .map(({ path }) => path);
  const files = [
    ...committed.files,
    ...elsewhere,
    ...(await sqlFilesAt(folder, commit, sqlPaths, manifests)),
  ];
  const unused = new Map(files.map(({ path, text }) => [path, text]));
  if (!manifests.every(({ path, text }) => unused.get(path) === text && unused.delete(path))) return false;
  return [...unused].every(([path, text]) => {
    const file = { path, text, location: joinLocation(folder, path), encodingIsGuessed: false };
    return parseManifests(file, []).length === 0;
  });
}
