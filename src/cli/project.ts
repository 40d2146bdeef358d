import { existsSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import type { Diagnostic } from "../core/diagnostics.js";
import { type LoadOptions, loadProject } from "../manifest/load-project.js";
import type { LoadedProject } from "../manifest/model.js";
import { annotate } from "./annotations.js";
import type { ProjectFlags } from "./flags.js";
import { renderDiagnostics } from "./render/diagnostics.js";
import { printError, stderrColors } from "./terminal.js";

/** `options` stand in for the flags other than `--confine`. */
export async function openProject(
  dir: string,
  flags: ProjectFlags,
  options: LoadOptions = loadOptionsOf(flags),
): Promise<LoadedProject> {
  const confine = flags.confine && (await import("../progress/sources/sources.js")).confineTo(flags.confine);
  return loadProject(dir, { ...options, confine });
}

export function loadOptionsOf({ env: environment, var: variables }: ProjectFlags): LoadOptions {
  return { environment, variables, env: process.env };
}

/** Prints to standard error, with each manifest's path as a terminal can open it from here. */
export function printDiagnostics(dir: string, diagnostics: readonly Diagnostic[]): void {
  if (diagnostics.length === 0) return;
  const placed = diagnostics.map((diagnostic) => {
    const file = diagnostic.file && !isAbsolute(diagnostic.file) && join(dir, diagnostic.file);
    return file && existsSync(file) ? { ...diagnostic, file } : diagnostic;
  });
  printError(`${renderDiagnostics(placed, stderrColors)}\n`);
  annotate(dir, diagnostics);
}
