// What a step can ask of, and tell to, GitHub's runner.
import { appendFileSync } from "node:fs";
import { DeltaformError } from "../src/core/errors.js";

export function runnerVariable(name: string): string {
  const value = process.env[name];
  if (value) return value;
  throw new DeltaformError("not-in-actions", `${name} is not set: this script runs only in GitHub Actions.`);
}

export function setOutputs(outputs: Readonly<Record<string, string | boolean | undefined>>): void {
  const lines = Object.entries(outputs).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${value}\n`,
  );
  appendFileSync(runnerVariable("GITHUB_OUTPUT"), lines.join(""));
}

/** Adds Markdown to the page of the workflow run. */
export function summarize(markdown: string): void {
  appendFileSync(runnerVariable("GITHUB_STEP_SUMMARY"), `${markdown}\n\n`);
}

export function announce(level: "notice" | "warning" | "error", message: string): void {
  process.stdout.write(`::${level} title=deltaform::${message.replace(/[%\r\n]/g, encodeURIComponent)}\n`);
}

export function runUrl(): string {
  const repository = `${runnerVariable("GITHUB_SERVER_URL")}/${runnerVariable("GITHUB_REPOSITORY")}`;
  return `${repository}/actions/runs/${runnerVariable("GITHUB_RUN_ID")}`;
}
