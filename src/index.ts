// The library's public surface. Whatever is exported here is promised for good: see docs/reference/library.md.
export type { ApplyReport } from "./apply/report.js";
export type { Diagnostic } from "./core/diagnostics.js";
export { DeltaformError } from "./core/errors.js";
export {
  CommitOutcomeUnknownError,
  ConcurrentAppendError,
  ConcurrentDeleteDeleteError,
  ConcurrentDeleteReadError,
  ConcurrentModificationError,
  ConcurrentTransactionError,
  ConcurrentWriteError,
  MetadataChangedError,
  ProtocolChangedError,
} from "./delta/commit/conflict-errors.js";
export type {
  ColumnDefinition,
  DeltaMergeBuilder,
  DeltaOptimizeBuilder,
} from "./library/builders.js";
export { type CheckOptions, check } from "./library/check-project.js";
export { DeltaTable, type DeltaTableBuilder, type TableData } from "./library/delta-table.js";
export type { MergeOptions, Project, ReadOptions, TableOptions, WriteOptions } from "./library/options.js";
export {
  type ApplyOptions,
  apply,
  applySavedPlan,
  type PlanOptions,
  type ProgressEvent,
  plan,
  type SavedPlanOptions,
  type SavePlanOptions,
} from "./library/plan-and-apply.js";
export { loadProject, ProjectError } from "./library/project.js";
export type { OptimizeMetrics, RestoreMetrics, VacuumMetrics, WriteMetrics } from "./library/results.js";
export type { CheckResult } from "./operations/checks/check.js";
export type { TableDetail } from "./operations/inspect/detail.js";
export type { HistoryEntry } from "./operations/inspect/history.js";
export type { Plan } from "./plan/plan.js";
export type { CheckReport } from "./review/checks/report.js";
