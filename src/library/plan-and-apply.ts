import { type ApplyEvent, type ApplyReport, succeeded } from "../apply/report.js";
import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import { APPROVABLE_HAZARDS, type ApprovableHazardCode } from "../manifest/hazard-codes.js";
import type { PreparedPlan } from "../plan/create-plan.js";
import type { Approval } from "../plan/hazards.js";
import { isBlocked, type Plan, STEP_GROUPS, type StepGroup } from "../plan/plan.js";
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
import type { AbortOptions, TableOptions, Timestamp } from "./options.js";
import { modelOf, type Project, ProjectError } from "./project.js";

export type ProgressEvent = { readonly kind: "planning"; readonly activity: string } | ApplyEvent;

/** Each is the command-line flag of the same name. */
export interface PlanOptions extends TableOptions, AbortOptions {
  readonly targets?: readonly string[];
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

const PLAN_RULES: Rules<PlanOptions> = {
  ...TABLE_RULES,
  ...ABORT_RULES,
  targets: NAMES,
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

/** What `deltaform plan --format json` prints. It writes nothing, and a blocked plan is returned whole. */
export async function plan(project: Project, options: PlanOptions = {}): Promise<Plan> {
  checkOptions("plan", options, PLAN_RULES);
  return withPlan(project, options, false, async (prepared) => prepared.plan);
}

/**
 * Plans, applies that plan, and returns what `deltaform apply --format json` prints.
 *
 * @throws ProjectError when the plan is blocked or a step fails. Its `report` says what was applied.
 */
export async function apply(project: Project, options: ApplyOptions = {}): Promise<ApplyReport> {
  checkOptions("apply", options, { ...PLAN_RULES, expectPlan: NAME, approve: CALLBACK, keepGoing: FLAG });
  const { keepGoing } = options;
  return withPlan(project, options, true, async (prepared, { signal, tell }) => {
    await assertApproved(prepared.plan, options);
    const { applyPlan } = await import("../apply/apply-plan.js");
    const report = await applyPlan(prepared, { keepGoing, signal, onEvent: tell });
    if (succeeded(report)) return report;
    const [code, summary] = report.steps.some(({ status }) => status === "failed")
      ? ["apply-failed", "A step of the apply failed."]
      : ["plan-blocked", "The plan is blocked."];
    throw new ProjectError(code, summary, [...report.diagnostics, ...blockingHazards(report)], report);
  });
}

interface Watch {
  readonly signal: AbortSignal;
  tell(event: ProgressEvent): void;
}

async function withPlan<Result>(
  project: Project,
  options: PlanOptions,
  willApply: boolean,
  use: (prepared: PreparedPlan, watch: Watch) => Promise<Result>,
): Promise<Result> {
  const { targets, only, rerun, resume, preview, sample, engine, memoryLimit, storageOptions } = options;
  const model = modelOf(project);
  for (const group of only ?? []) check("Each of only", group, oneOf(...STEP_GROUPS));
  const watch = watchOf(options);
  const { signal, tell } = watch;
  let prepared: PreparedPlan | undefined;
  try {
    signal.throwIfAborted();
    const { createPlan } = await import("../plan/create-plan.js");
    prepared = await createPlan(model, {
      ...{ targets, only, rerun, resume, preview, sample, engine, memoryLimit, willApply, signal },
      store: openStore(storageOptions),
      approvals: options.allow?.map(approvalOf),
      asOf: toTime(options.asOf),
      onProgress: (activity) => tell({ kind: "planning", activity }),
    });
    signal.throwIfAborted();
    const diagnostics = [...project.warnings, ...prepared.plan.diagnostics];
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
  planned: Plan,
  { expectPlan, approve, keepGoing }: ApplyOptions,
): Promise<void> {
  if (expectPlan !== undefined && planned.id !== expectPlan) {
    throw new DeltaformError("stale-plan", `The plan is now ${planned.id}, and no longer ${expectPlan}.`, {
      fix: "Plan again, and review the new plan.",
    });
  }
  const hasWork = planned.steps.some((step) => !step.blocked) && (keepGoing || !isBlocked(planned));
  if (hasWork && approve && (await approve(planned)) !== true) {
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
