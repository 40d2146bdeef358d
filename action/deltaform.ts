// Runs the CLI, and reads the comment that it prints.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { info } from "@actions/core";
import { EXIT } from "../src/cli/exit-status.js";
import { type Command, INPUTS_VARIABLE } from "./inputs.js";
import { addToSummary } from "./runner.js";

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
  // The toolkit's `exec` gives no access to its child, so it could not pass the signal on.
  const forward = (signal: NodeJS.Signals): void => void child.kill(signal);
  process.on("SIGINT", forward).on("SIGTERM", forward);
  const [printed, [status]] = await Promise.all([text(child.stdout), once(child, "close")]);
  process.off("SIGINT", forward).off("SIGTERM", forward);

  const markdown = printed.trim() || `### ❌ deltaform ${command} failed\n\nThe log has the reason.`;
  await addToSummary(markdown);
  info(/^### (.*)/m.exec(markdown)?.[1] ?? "");
  return {
    hasFailed: status !== EXIT.done && status !== EXIT.changesPending,
    hasChanges: status === EXIT.changesPending,
    planId: /^<!--.*-->\n<!-- deltaform:id (\w+) -->\n/.exec(markdown)?.[1],
    markdown,
  };
}
