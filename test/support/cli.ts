import { spawn } from "node:child_process";
import { inject } from "vitest";

export interface CliResult {
  status: number | null;
  stdout: string;
  stderr: string;
}

export interface CliOptions {
  cwd?: string;
  env?: Record<string, string | undefined>;
}

// Node parses extra certificates as it starts, which can take longer than the command.
const UNSET = { FORCE_COLOR: undefined, GITHUB_ACTIONS: undefined, NODE_EXTRA_CA_CERTS: undefined };

/** Starts the built CLI with no terminal. `finished` resolves when it has exited. */
export function startCli(args: string[], options: CliOptions = {}) {
  const child = spawn(process.execPath, [inject("cliPath"), ...args], {
    cwd: options.cwd,
    env: { ...process.env, ...UNSET, ...options.env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const stdout: Buffer[] = [];
  const stderr: Buffer[] = [];
  child.stdout.on("data", (chunk) => stdout.push(chunk));
  child.stderr.on("data", (chunk) => stderr.push(chunk));
  const finished = new Promise<CliResult>((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (status) =>
      resolve({ status, stdout: Buffer.concat(stdout).toString(), stderr: Buffer.concat(stderr).toString() }),
    );
  });
  return { child, finished };
}

export function runCli(args: string[], options: CliOptions = {}) {
  return startCli(args, options).finished;
}
