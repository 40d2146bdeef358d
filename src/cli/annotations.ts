// Diagnostics as workflow commands, which GitHub Actions shows beside the lines of a pull request.

import { existsSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, relative, resolve, sep } from "node:path";
import type { Diagnostic } from "../core/diagnostics.js";
import { checkoutAround } from "../manifest/confine/real-path.js";
import { approvalAdvice } from "../plan/hazards.js";
import type { Task } from "../plan/task.js";
import { isGitHubActions, printable, printError } from "./terminal.js";

/** The runner reads commands from standard error too, which keeps standard output clean. Files are relative to `dir`. */
export function annotate(dir: string, diagnostics: readonly Diagnostic[]): void {
  if (!isGitHubActions()) return;
  for (const diagnostic of diagnostics) printError(annotation(dir, diagnostic));
}

/** A hazard that blocks a plan is an error of the manifest that asks for its step. */
export function annotateHazards(dir: string, tasks: readonly Task[]): void {
  for (const task of tasks) {
    for (const { code, message } of task.step.hazards.filter(({ allowed }) => !allowed)) {
      const fix = approvalAdvice(code, task.step.table);
      annotate(dir, [{ severity: "error", code, message, fix, ...task.position }]);
    }
  }
}

function annotation(dir: string, { severity, code, message, fix, file, line, column }: Diagnostic): string {
  const path = file === undefined ? undefined : repositoryPath(resolve(dir, file));
  const place = path === undefined ? {} : { file: path, line, col: column };
  const properties = Object.entries({ ...place, title: `deltaform: ${code}` })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${percentEncoded(String(value), /[%\r\n:,]/g)}`);
  const text = [message, ...(fix ? [fix] : [])].join("\n").split("\n").map(printable).join("\n");
  return `::${severity} ${properties.join(",")}::${percentEncoded(text, /[%\n]/g)}`;
}

function percentEncoded(text: string, characters: RegExp): string {
  return text.replace(characters, encodeURIComponent);
}

/** Undefined for a file that the repository does not hold, such as a source in a bucket. */
function repositoryPath(file: string): string | undefined {
  if (!existsSync(file)) return undefined;
  const real = realpathSync(file);
  // A checkout may lie below the workspace, and GitHub wants paths from the checkout.
  const root = checkoutAround(dirname(real)) ?? process.env.GITHUB_WORKSPACE ?? process.cwd();
  const path = relative(existsSync(root) ? realpathSync(root) : root, real);
  return isAbsolute(path) || path.split(sep)[0] === ".." ? undefined : path.split(sep).join("/");
}
