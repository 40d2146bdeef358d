// A project as a commit holds it.
import { type LoadOptions, loadProject } from "../../manifest/load-project.js";
import type { LoadedProject, Project } from "../../manifest/model.js";
import { manifestsAt, manifestsElsewhere, sqlFilesAt } from "./manifests-at.js";

/** `present` is the project as it is checked out. It stands in for what lies outside the repository. */
export async function loadProjectAt(
  present: Project,
  commit: string,
  options: LoadOptions,
): Promise<LoadedProject> {
  const { folder } = present;
  const committed = await manifestsAt(folder, commit);
  const manifests = [...committed.files, ...manifestsElsewhere(present.manifests, committed)];
  const loaded = await loadProject(folder, { ...options, manifests });
  // Only the manifests can tell which SQL files belong to them.
  if (!loaded.missingFiles) return loaded;
  const sqlFiles = await sqlFilesAt(folder, commit, loaded.missingFiles, present.manifests);
  return loadProject(folder, { ...options, manifests: [...manifests, ...sqlFiles] });
}
