import { spawn } from "node:child_process";
import { DeltaformError } from "../../core/errors.js";

// A branch can hold a folder that looks like a bare repository, whose settings name programs to run.
const SETTINGS: readonly string[] = ["-c", "safe.bareRepository=explicit", "-c", "core.fsmonitor=false"];

/** What Git prints when run in `folder`. Its refusal is thrown, in its own words. */
export function runGit(folder: string, args: readonly string[], input: string = ""): Promise<Buffer> {
  // Hooks set the first two, for another working folder than ours.
  const env = { ...process.env, GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_TERMINAL_PROMPT: "0" };
  return new Promise((resolve, reject) => {
    const git = spawn("git", [...SETTINGS, "-C", folder, ...args], { env });
    const output: Buffer[] = [];
    const complaints: Buffer[] = [];
    git.stdout.on("data", (chunk: Buffer) => output.push(chunk));
    git.stderr.on("data", (chunk: Buffer) => complaints.push(chunk));
    git.on("error", (cause) =>
      reject(new DeltaformError("no-git", "Git cannot be started.", { fix: "Install it.", cause })),
    );
    git.on("close", (status) => {
      if (status === 0) resolve(Buffer.concat(output));
      else
        reject(new DeltaformError("git-failed", `Git says: ${Buffer.concat(complaints).toString().trim()}`));
    });
    // Git may end before it has read its input, and its status then says why.
    git.stdin.on("error", () => undefined).end(input);
  });
}

/** A one-line answer; undefined when Git has none. */
export async function askGit(folder: string, args: readonly string[]): Promise<string | undefined> {
  try {
    return (await runGit(folder, args)).toString().trim();
  } catch (error) {
    if (error instanceof DeltaformError) return undefined;
    throw error;
  }
}

export function resolveCommit(folder: string, ref: string): Promise<string | undefined> {
  return askGit(folder, ["rev-parse", "--verify", "--quiet", "--end-of-options", `${ref}^{commit}`]);
}
