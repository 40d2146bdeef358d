import { join } from "node:path";
import { expect } from "vitest";
import { applySavedPlan, DeltaTable, loadProject, plan } from "../../../src/index.js";
import { temporaryFolder } from "../../support/folders.js";
import { errorsOf } from "../../support/project.js";

/** Saves a plan of the project, and returns it with the means to apply it. */
export async function save(project, options = {}) {
  const file = join(temporaryFolder(), "plan.json");
  const planned = await plan(await loadProject(project.folder), { out: file, ...options });
  const apply = (more = {}) => applySavedPlan(file, { project: project.folder, ...more });
  return {
    ...planned,
    file,
    errors: errorsOf(planned).map(({ code }) => code),
    apply,
    /** Checks that no table gets a commit. Returns the message. */
    async expectRefused(code: string, tables: string[]) {
      const versions = () => Promise.all(tables.map((name) => project.version(name)));
      const before = await versions();
      const error = await apply().then(
        () => expect.unreachable("The plan was applied."),
        (thrown) => thrown,
      );
      expect(error.diagnostics ? errorsOf(error)[0].code : error.code, error.message).toBe(code);
      expect(await versions()).toEqual(before);
      return error.message;
    },
  };
}

export async function appendTo(project, name: string, rows: object[]) {
  await DeltaTable.write(project.location(name), rows);
}
