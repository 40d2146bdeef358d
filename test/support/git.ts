import { execFileSync } from "node:child_process";

/** Runs Git with none of the machine's settings, and returns what it prints. */
export function git(cwd: string, ...args: string[]) {
  const identity = ["-c", "user.name=deltaform tests", "-c", "user.email=tests@deltaform.invalid"];
  const env = { ...process.env, GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" };
  return execFileSync("git", [...identity, ...args], { cwd, env, encoding: "utf8", stdio: "pipe" }).trim();
}

/** Commits all but `lake/`, in a new repository if need be. Returns the commit. */
export function commitAll(folder: string, message = "Change") {
  git(folder, "init", "--quiet", "--initial-branch=main");
  git(folder, "add", "--all", "--", ".", ":(exclude,glob)**/lake/**");
  git(folder, "commit", "--quiet", "--allow-empty", "--message", message);
  return git(folder, "rev-parse", "HEAD");
}
