// Runs the CLI, and reads the comment that it prints.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { EXIT } from "../src/cli/exit-status.js";
import { type Command, INPUTS_VARIABLE } from "./inputs.js";
import { summarize } from "./runner.js";

export interface Outcome {
  readonly hasFailed: boolean;
  /** Exit status 2: changes are pending, or there is drift. */
  readonly hasChanges: boolean;
  readonly planId: string | undefined;
  readonly markdown: string;
}

const CLI = fileURLToPath(new URL("cli.js", import.meta.url));

/** The Markdown also goes to the run's summary. Diagnostics and their annotations go straight to the log. */
export async function deltaform(command: Command, args: readonly string[]): Promise<Outcome> {
  const child = spawn(process.execPath, [CLI, command, ...args, "--format=markdown"], {
    env: { ...process.env, [INPUTS_VARIABLE]: undefined },
    stdio: ["ignore", "pipe", "inherit"],
  });
  // The runner signals this process alone when a job is cancelled, and an apply must stop between commits.
  const forward = (signal: NodeJS.Signals): void => void child.kill(signal);
  process.on("SIGINT", forward).on("SIGTERM", forward);
  const [printed, [status]] = await Promise.all([text(child.stdout), once(child, "close")]);
  process.off("SIGINT", forward).off("SIGTERM", forward);

  const markdown = printed.trim() || `### ❌ deltaform ${command} failed\n\nThe log has the reason.`;
  summarize(markdown);
  process.stdout.write(`${/^### (.*)/m.exec(markdown)?.[1] ?? ""}\n`);
  return {
    hasFailed: status !== EXIT.done && status !== EXIT.changesPending,
    hasChanges: status === EXIT.changesPending,
    planId: /^<!--.*-->\n<!-- deltaform:id (\w+) -->\n/.exec(markdown)?.[1],
    markdown,
  };
}
