import type { CheckReport } from "../review/checks/report.js";
import { openStore } from "../storage/open-store.js";
import { ABORT_RULES, COUNT, checkOptions, NAMES, TABLE_RULES, TIME, toTime } from "./arguments.js";
import { failureOf } from "./call.js";
import type { AbortOptions, Project, TableOptions, Timestamp } from "./options.js";
import { modelOf } from "./project.js";

/** Each is the command-line flag of the same name. */
export interface CheckOptions extends TableOptions, AbortOptions {
  readonly targets?: readonly string[];
  readonly sample?: number;
  readonly asOf?: Timestamp;
}

/**
 * Runs every check on the live tables, and returns what `deltaform check --format json` prints. A check that fails
 * or cannot be run is in the report, and does not throw.
 *
 * @example const failed = (await check(project)).checks.filter(({ passed }) => passed === false);
 */
export async function check(project: Project, options: CheckOptions = {}): Promise<CheckReport> {
  checkOptions("check", options, {
    ...TABLE_RULES,
    ...ABORT_RULES,
    targets: NAMES,
    sample: COUNT,
    asOf: TIME,
  });
  const model = modelOf(project);
  const { targets, sample, memoryLimit, signal } = options;
  try {
    const { checkTables } = await import("../review/checks/check-tables.js");
    const store = openStore(options.storageOptions);
    const report = await checkTables(model, {
      store,
      targets,
      sample,
      memoryLimit,
      signal,
      asOf: toTime(options.asOf),
    });
    return { ...report, diagnostics: [...project.warnings, ...report.diagnostics] };
  } catch (error) {
    throw failureOf(error, signal);
  }
}
