// What every part of one plan, and of the apply that follows it, shares.

import type { Catalog } from "../catalog/catalog.js";
import type { Engine, EngineOptions } from "../engine/engine.js";
import { confinedEngine } from "../manifest/confine/check-project.js";
import type { EngineName, JobManifest, Project } from "../manifest/model.js";
import type { ResolvedProject } from "../project/resolve-names.js";
import { resolveNames } from "../project/resolve-names.js";
import type { SqlParameters } from "../sql/parameters.js";
import { runParameters } from "../sql/parameters.js";
import { hadoopLocationIn } from "../storage/hadoop-location.js";
import { OverlayStore } from "../storage/overlay-store.js";
import type { Store } from "../storage/store.js";
import { Engines, engineOf } from "./engines.js";
import type { Approval } from "./hazards.js";
import type { Step } from "./plan.js";

export interface ContextOptions {
  readonly store?: Store;
  readonly approvals?: readonly Approval[];
  /** `:run_time`, in epoch milliseconds; now by default. */
  readonly asOf?: number;
  /** False leaves row counts until apply, and reads no rows. */
  readonly preview?: boolean;
  /** Moves the rows of every step, whatever the manifests say. */
  readonly engine?: EngineName;
  /** Bytes. */
  readonly memoryLimit?: number;
  /** Keeps the counted work, so that an apply of this plan need not do it again. */
  readonly willApply?: boolean;
  readonly signal?: AbortSignal;
  readonly onWork?: EngineOptions["onWork"];
}

export interface PlanContext {
  /** While planning, it refuses every write. */
  readonly store: Store;
  /** The job's engine, or that of the steps which belong to no job. It starts on first use. */
  engine(job?: JobManifest): Promise<Engine>;
  engineName(job?: JobManifest): EngineName;
  /** For checks, whichever engine writes their tables. */
  embeddedEngine(): Promise<Engine>;
  /** Epoch milliseconds, read once for the whole run. */
  readonly runTime: number;
  /** `runTime` was asked for, and is not the clock's. */
  readonly isTimeChosen?: boolean;
  readonly parameters: SqlParameters;
  readonly approvals: readonly Approval[];
  /** False under `--no-preview`: no rows are read until apply. */
  readonly preview: boolean;
  /** An apply is likely to follow. */
  readonly willApply: boolean;
  /** Counted work is kept ready to commit, for that apply or for a rehearsal that needs the step's result. */
  readonly keepsWork: boolean;
}

/** The same for the executors, whose store can write. */
export interface ApplyContext extends PlanContext {
  readonly catalog?: Catalog;
  /** Set where the apply is held to steps that were reviewed earlier. */
  readonly reviewed?: readonly Step[];
  /** Holds the files of the rehearsed steps. */
  readonly overlay?: Pick<OverlayStore, "release" | "scratchBytes">;
}

export interface RehearsalMode {
  /** Nothing reads the step's result, so it should write no files if it can be counted without them. */
  readonly countsOnly: boolean;
  /** Changed rows of each kind to show. */
  readonly sample?: number;
}

export interface Contexts {
  /** The embedded engine's store. It is the real store, except while a plan is being rehearsed. */
  readonly overlay: OverlayStore;
  readonly planning: PlanContext;
  readonly applying: ApplyContext;
  close(): Promise<void>;
}

/** The project that it returns has the catalog's locations. */
export async function openContexts(
  declared: Project,
  options: ContextOptions,
): Promise<Contexts & Pick<ResolvedProject, "project" | "names">> {
  const { project, store, names, close: closeCatalog } = await resolveNames(declared, options);
  const { planning, applying, overlay, close } = contextsFor(store, options, project);
  return {
    ...{ project, names, planning, overlay },
    applying: { ...applying, catalog: names?.catalog },
    close: () => close().finally(closeCatalog),
  };
}

export function contextsFor(store: Store, options: ContextOptions, project?: Project): Contexts {
  const { asOf: runTime = Date.now(), memoryLimit, signal, onWork } = options;
  const parameters = { ...project?.variables, ...runParameters(runTime) };
  const overlay = new OverlayStore(store);
  const engines = new Engines({ store, parameters, memoryLimit, signal, onWork }, overlay);
  const choice = { asked: options.engine, fallback: project?.engine };
  const applying: ApplyContext = {
    store,
    engine: async (job) => engines.get(confinedEngine(engineOf(choice, job), project?.confinement)),
    engineName: (job) => engineOf(choice, job),
    embeddedEngine: () => engines.get("embedded"),
    runTime,
    isTimeChosen: options.asOf !== undefined,
    parameters,
    approvals: options.approvals ?? [],
    preview: options.preview ?? true,
    willApply: options.willApply ?? false,
    keepsWork: options.willApply ?? false,
  };
  const close = (): Promise<void> => engines.close().finally(() => overlay.close());
  return { planning: { ...applying, store: readOnly(store) }, applying, overlay, close };
}

/** The import rules keep the planner from the modules that write. This also stops a write through any other. */
function readOnly(store: Store): Store {
  const refuse = (): Promise<never> => Promise.reject(new Error("Planning must not write to a store."));
  return {
    read: (location, range) => store.read(location, range),
    stat: (location) => store.stat(location),
    list: (folder, options) => store.list(folder, options),
    download: (location, localPath) => store.download(location, localPath),
    hadoopLocation: (location) => hadoopLocationIn(store, location),
    ...{ put: refuse, putIfAbsent: refuse, upload: refuse, delete: refuse },
  };
}
