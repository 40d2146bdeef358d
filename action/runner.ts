// The runner: its environment, and the step's outputs, annotations and summary.
import { error, notice, setOutput, summary, warning } from "@actions/core";
import { context } from "@actions/github";
import { DeltaformError } from "../src/core/errors.js";

/** For the variables that the toolkit's `context` does not hold. */
export function runnerVariable(name: string): string {
  const value = process.env[name];
  if (value) return value;
  throw new DeltaformError("not-in-actions", `${name} is not set: this script runs only in GitHub Actions.`);
}

export function setOutputs(outputs: Readonly<Record<string, string | boolean | undefined>>): void {
  for (const [name, value] of Object.entries(outputs)) if (value !== undefined) setOutput(name, value);
}

/** Adds Markdown to the page of the workflow run. */
export async function addToSummary(markdown: string): Promise<void> {
  await summary.addRaw(`${markdown}\n\n`).write();
}

export function annotate(level: "notice" | "warning" | "error", message: string): void {
  ({ notice, warning, error })[level](message, { title: "deltaform" });
}

export function runUrl(): string {
  const { serverUrl, repo, runId } = context;
  return `${serverUrl}/${repo.owner}/${repo.repo}/actions/runs/${runId}`;
}
