import { assertNever } from "../core/errors.js";
import type { StepResult } from "../plan/step-result.js";
import type { Task } from "../plan/task.js";
import type { Execution } from "./execution.js";
import { executeClone } from "./executors/clone.js";
import { executeDefinition } from "./executors/definition.js";
import { executeJob } from "./executors/job.js";
import { executeExpire, executeGenerate, executeOptimize, executeVacuum } from "./executors/maintenance.js";
import { executeRegister, executeUnregister } from "./executors/names.js";
import { executeQuarantine } from "./executors/quarantine.js";
import { executeDestroy, executeRestore, executeRollback } from "./executors/undo.js";

/** Runs one attempt at a task. A new kind of task does not compile until it has an executor here. */
export async function execute(task: Task, execution: Execution): Promise<StepResult> {
  switch (task.kind) {
    case "definition":
      return executeDefinition(task, execution);
    case "clone":
      return executeClone(task, execution);
    case "convert":
      // It brings a reader of Parquet footers, which few applies need.
      return (await import("./executors/convert.js")).executeConvert(task, execution);
    case "job":
      return executeJob(task, execution);
    case "quarantine":
      return executeQuarantine(task, execution);
    case "restore":
      return executeRestore(task, execution);
    case "expire":
      return executeExpire(task, execution);
    case "optimize":
      return executeOptimize(task, execution);
    case "generate":
      return executeGenerate(task, execution);
    case "vacuum":
      return executeVacuum(task, execution);
    case "rollback":
      return executeRollback(task, execution);
    case "destroy":
      return executeDestroy(task, execution);
    case "register":
      return executeRegister(task, execution);
    case "unregister":
      return executeUnregister(task, execution);
    case "blocked":
      throw new Error("A blocked step is never run.");
    default:
      return assertNever(task);
  }
}
