import { expect } from "vitest";
import { importSource } from "../../../src/import/import-source.js";
import { loadProject } from "../../../src/manifest/load-project.js";

/** Imports into the project's folder, in place of its manifests. Returns the text. */
export async function adopt(project, source: string, options = {}) {
  const { text, diagnostics } = await importSource(source, {
    store: project.store,
    folder: project.folder,
    ...options,
  });
  expect(diagnostics).toEqual([]);
  project.write({ "project.yaml": text });
  return text;
}

export async function expectNoWork(project) {
  expect(await project.plan()).toMatchObject({ steps: [], diagnostics: [] });
}

export async function declaredTables(project) {
  const { project: loaded, diagnostics } = await loadProject(project.folder);
  expect(diagnostics).toEqual([]);
  return loaded.tables;
}
