import { confinedEngine } from "../manifest/confine/check-project.js";
import type { Project } from "../manifest/model.js";
import { type ResolvedProject, resolveNames } from "../project/resolve-names.js";
import { runParameters } from "../sql/parameters.js";
import type { PlanOptions } from "./create-plan.js";
import { Engines, engineOf } from "./engines.js";
import type { PlanContext } from "./task.js";

/** What a plan works with. The project that it returns has the catalog's locations. */
export async function openContext(
  declared: Project,
  options: PlanOptions,
): Promise<Omit<ResolvedProject, "store"> & { context: PlanContext }> {
  const { asOf: runTime = Date.now(), memoryLimit, signal } = options;
  const { project, store, names, close: closeCatalog } = await resolveNames(declared, options);
  const parameters = { ...project.variables, ...runParameters(runTime) };
  const engines = new Engines({ store, parameters, memoryLimit, signal, onWork: options.onWork });
  const choice = { asked: options.engine, fallback: project.engine };
  const context: PlanContext = {
    store,
    engine: async (job) => engines.get(confinedEngine(engineOf(choice, job), project.confinement)),
    engineName: (job) => engineOf(choice, job),
    runTime,
    isTimeChosen: options.asOf !== undefined,
    parameters,
    approvals: options.approvals ?? [],
    preview: options.preview ?? true,
    willApply: options.willApply ?? false,
  };
  return { context, project, names, close: () => engines.close().finally(closeCatalog) };
}
