import { type ApplyEvent, type ApplyReport, succeeded } from "../apply/report.js";
import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import { APPROVABLE_HAZARDS, type ApprovableHazardCode } from "../manifest/hazard-codes.js";
import type { CreatePlan, PlanOptions as PlanSettings } from "../plan/create-plan.js";
import type { Approval } from "../plan/hazards.js";
import { hasRunnableSteps, isBlocked, type Plan, STEP_GROUPS, type StepGroup } from "../plan/plan.js";
import type { PreparedPlan } from "../plan/task.js";
import { assertExpected } from "../plan/verify/steps.js";
import { openStore } from "../storage/open-store.js";
import {
  ABORT_RULES,
  CALLBACK,
  COUNT,
  check,
  checkOptions,
  FLAG,
  NAME,
  NAMES,
  oneOf,
  type Rules,
  TABLE_RULES,
  TIME,
  toTime,
} from "./arguments.js";
import { failureOf } from "./call.js";
import type { AbortOptions, Project, TableOptions, Timestamp } from "./options.js";
import { loadingOf, modelOf, openProject, ProjectError } from "./project.js";

export type ProgressEvent = { readonly kind: "planning"; readonly activity: string } | ApplyEvent;

/** Each is the command-line flag of the same name. */
export interface PlanOptions extends TableOptions, AbortOptions {
  readonly targets?: readonly string[];
  readonly exclude?: readonly string[];
  /** `false` is `--no-deps`. */
  readonly deps?: boolean;
  readonly only?: readonly StepGroup[];
  /** A hazard's code, or `code:table`. */
  readonly allow?: readonly (ApprovableHazardCode | `${ApprovableHazardCode}:${string}`)[];
  readonly rerun?: readonly string[];
  readonly resume?: readonly string[];
  readonly asOf?: Timestamp;
  readonly preview?: boolean;
  readonly sample?: number;
  readonly engine?: "embedded" | "spark";
  /** If it throws, the work stops as for an abort, and the call rejects with that error. */
  readonly onProgress?: (event: ProgressEvent) => void;
}

export interface ApplyOptions extends PlanOptions {
  /** The id of a reviewed plan. Any other plan is refused. */
  readonly expectPlan?: string;
  /** Is shown a plan that has work to do, and says whether to apply it. */
  readonly approve?: (plan: Plan) => boolean | Promise<boolean>;
  readonly keepGoing?: boolean;
}

export interface SavePlanOptions extends PlanOptions {
  /** The file to save the plan in, unless it is blocked. */
  readonly out?: string;
}

export interface SavedPlanOptions
  extends Pick<ApplyOptions, keyof TableOptions | "signal" | "engine" | "onProgress" | "expectPlan"> {
  /** The project's folder, where it cannot be found from the working directory. */
  readonly project?: string;
  readonly confine?: readonly string[];
}

const PLAN_RULES: Rules<PlanOptions> = {
  ...TABLE_RULES,
  ...ABORT_RULES,
  targets: NAMES,
  exclude: NAMES,
  deps: FLAG,
  only: NAMES,
  allow: NAMES,
  rerun: NAMES,
  resume: NAMES,
  asOf: TIME,
  preview: FLAG,
  sample: COUNT,
  engine: oneOf("embedded", "spark"),
  onProgress: CALLBACK,
};

/** What `deltaform plan --format json` prints. It writes to no table, and a blocked plan is returned whole. */
export async function plan(project: Project, options: SavePlanOptions = {}): Promise<Plan> {
  checkOptions("plan", options, { ...PLAN_RULES, out: NAME });
  const { model, options: sources } = loadingOf(project);
  const { out } = options;
  const create: Planning = async (settings) => {
    if (out === undefined) return createPlan(model, settings);
    await (await import("../plan/saved/plan-file.js")).clearPlanFile(out);
    return (await import("../plan/saved/save-plan.js")).createSavedPlan(
      createPlan,
      model,
      settings,
      out,
      sources,
    );
  };
  return withPlan(create, project.warnings, options, async (prepared) => prepared.plan);
}

/**
 * Plans, applies that plan, and returns what `deltaform apply --format json` prints.
 *
 * @throws ProjectError when the plan is blocked or a step fails. Its `report` says what was applied.
 */
export async function apply(project: Project, options: ApplyOptions = {}): Promise<ApplyReport> {
  checkOptions("apply", options, { ...PLAN_RULES, expectPlan: NAME, approve: CALLBACK, keepGoing: FLAG });
  const model = modelOf(project);
  const isReviewed = options.expectPlan !== undefined;
  const create: Planning = async (settings) =>
    createPlan(model, { ...settings, willApply: true, isReviewed });
  return withPlan(create, project.warnings, options, (prepared, watch) => carryOut(prepared, options, watch));
}

/** Applies the file that `plan` saved, as `deltaform apply FILE` does. It returns and throws as `apply` does. */
export async function applySavedPlan(file: string, options: SavedPlanOptions = {}): Promise<ApplyReport> {
  check("The saved plan's file", file, NAME);
  const { engine, onProgress } = PLAN_RULES;
  const ownRules = { project: NAME, expectPlan: NAME, confine: NAMES };
  checkOptions("applySavedPlan", options, {
    ...TABLE_RULES,
    ...ABORT_RULES,
    engine,
    onProgress,
    ...ownRules,
  });
  const saved = await (await import("../plan/saved/plan-file.js")).readPlanFile(file, options.expectPlan);
  const { findProjectFolder, savedLoadOptions } = await import("../plan/saved/saved-project.js");
  const folder = findProjectFolder(saved.project, file, options.project);
  const project = await openProject(folder, {
    ...savedLoadOptions(saved.project, process.env),
    confine: options.confine,
  });
  const create: Planning = async (settings) =>
    (await import("../plan/saved/reopen-plan.js")).reopenPlan(createPlan, saved, modelOf(project), settings);
  return withPlan(create, project.warnings, options, (prepared, watch) => carryOut(prepared, {}, watch));
}

async function carryOut(
  prepared: PreparedPlan,
  options: ApplyOptions,
  { signal, tell }: Watch,
): Promise<ApplyReport> {
  await assertApproved(prepared, options);
  const { applyPlan } = await import("../apply/apply-plan.js");
  const report = await applyPlan(prepared, { keepGoing: options.keepGoing, signal, onEvent: tell });
  if (succeeded(report)) return report;
  const [code, summary] = report.steps.some(({ status }) => status === "failed")
    ? (["apply-failed", "A step of the apply failed."] as const)
    : !isBlocked(prepared.plan) && report.checks?.some(({ passed }) => passed === false)
      ? (["apply-failed", "A check failed after the steps were committed."] as const)
      : (["plan-blocked", "The plan is blocked."] as const);
  throw new ProjectError(code, summary, [...report.diagnostics, ...blockingHazards(report)], report);
}

interface Watch {
  readonly signal: AbortSignal;
  tell(event: ProgressEvent): void;
}

const createPlan: CreatePlan = async (project, options) =>
  (await import("../apply/create-plan.js")).createPlan(project, options);

type Planning = (settings: PlanSettings) => Promise<PreparedPlan>;

async function withPlan<Result>(
  create: Planning,
  warnings: readonly Diagnostic[],
  options: PlanOptions,
  use: (prepared: PreparedPlan, watch: Watch) => Promise<Result>,
): Promise<Result> {
  const {
    targets,
    exclude,
    deps,
    only,
    rerun,
    resume,
    preview,
    sample,
    engine,
    memoryLimit,
    storageOptions,
  } = options;
  for (const group of only ?? []) check("Each of only", group, oneOf(...STEP_GROUPS));
  const watch = watchOf(options);
  const { signal, tell } = watch;
  let prepared: PreparedPlan | undefined;
  try {
    signal.throwIfAborted();
    prepared = await create({
      ...{ targets, exclude, deps, only, rerun, resume, preview, sample, engine, memoryLimit, signal },
      store: openStore(storageOptions),
      approvals: options.allow?.map(approvalOf),
      asOf: toTime(options.asOf),
      onProgress: (activity) => tell({ kind: "planning", activity }),
    });
    signal.throwIfAborted();
    const diagnostics = [...warnings, ...prepared.plan.diagnostics];
    const result = await use({ ...prepared, plan: { ...prepared.plan, diagnostics } }, watch);
    if (signal.aborted && signal.reason !== options.signal?.reason) throw signal.reason;
    return result;
  } catch (error) {
    // A failed step may have left its commit in doubt, which an abort must not hide.
    throw error instanceof ProjectError && error.code === "apply-failed" ? error : failureOf(error, signal);
  } finally {
    await prepared?.close();
  }
}

/** A listener's error must not be taken for a step's. */
function watchOf({ signal, onProgress }: PlanOptions): Watch {
  const listener = new AbortController();
  return {
    signal: signal ? AbortSignal.any([signal, listener.signal]) : listener.signal,
    tell(event): void {
      try {
        onProgress?.(event);
      } catch (error) {
        listener.abort(error);
      }
    },
  };
}

function approvalOf(text: string): Approval {
  const [code, ...table] = text.split(":");
  check("Each hazard of allow", code, oneOf(...APPROVABLE_HAZARDS));
  return { code: code as ApprovableHazardCode, table: table.length > 0 ? table.join(":") : undefined };
}

async function assertApproved(
  { plan: planned, formerId }: PreparedPlan,
  { expectPlan, approve, keepGoing }: ApplyOptions,
): Promise<void> {
  assertExpected({ id: planned.id, formerId }, expectPlan);
  if (hasRunnableSteps(planned, keepGoing) && approve && (await approve(planned)) !== true) {
    throw new DeltaformError("not-approved", "The plan was not approved, so nothing was applied.");
  }
}

function blockingHazards({ steps }: ApplyReport): Diagnostic[] {
  return steps.flatMap(({ table, hazards }) =>
    hazards
      .filter(({ allowed }) => !allowed)
      .map(
        ({ code, message }): Diagnostic => ({
          severity: "error",
          code,
          message: `${table}: ${message}`,
          fix: `If this is meant, pass allow: ["${code}:${table}"].`,
        }),
      ),
  );
}
