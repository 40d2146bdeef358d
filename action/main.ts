// The GitHub Action. action.yml builds deltaform and runs this script, which runs the CLI for one command and
// reports through a pull request comment, the run's summary and the step's outputs.
import { DeltaformError } from "../src/core/errors.js";
import { apply, findSavedPlan } from "./apply.js";
import { drift } from "./drift.js";
import { GitHub } from "./github.js";
import { readInputs } from "./inputs.js";
import { diff, plan } from "./review.js";
import { annotate } from "./runner.js";

try {
  const inputs = readInputs();
  const run =
    process.argv[2] === "find-saved-plan" ? findSavedPlan : { plan, apply, drift, diff }[inputs.command];
  const hasSucceeded = await run(inputs, new GitHub(inputs.token));
  process.exitCode = hasSucceeded ? 0 : 1;
} catch (error) {
  if (!(error instanceof DeltaformError)) throw error;
  annotate("error", [error.message, ...(error.fix ? [error.fix] : [])].join("\n"));
  process.exitCode = 1;
}
