import { createHash } from "node:crypto";
import { join, relative, resolve } from "node:path";
import { DeltaformError } from "../src/core/errors.js";
import { runnerVariable } from "./runner.js";

const COMMANDS = ["plan", "apply", "drift", "diff"] as const;

export type Command = (typeof COMMANDS)[number];

/** `apply-file` applies a saved plan, which already records the environment, variables and targets. */
type Invocation = Command | "apply-file";

/** The inputs that become flags, one for each of their lines, and the invocations that take them. */
const FLAGS: readonly { input: string; flag: string; of: readonly Invocation[] }[] = [
  { input: "environment", flag: "--env", of: COMMANDS },
  { input: "variables", flag: "--var", of: COMMANDS },
  { input: "confine", flag: "--confine", of: [...COMMANDS, "apply-file"] },
  { input: "allow", flag: "--allow", of: ["plan", "apply", "diff"] },
  { input: "target", flag: "--target", of: ["plan", "apply", "drift"] },
  { input: "since", flag: "--since", of: ["drift"] },
  { input: "only", flag: "--only", of: ["plan", "apply"] },
  { input: "memory-limit", flag: "--memory-limit", of: ["plan", "apply", "apply-file"] },
];

export interface Inputs {
  readonly command: Command;
  /** An absolute path. */
  readonly project: string;
  /** A hash of the project, environment and name, by which an apply finds its plan's comment and artifact. */
  readonly key: string;
  readonly savesPlan: boolean;
  readonly planId: string | undefined;
  readonly token: string;
  readonly commentAuthor: string;
  flagsOf(invocation: Invocation): string[];
}

/**
 * The runner sets no INPUT_ variables for a composite action, so the toolkit's `getInput` would find nothing.
 * action.yml passes the inputs as one JSON object in this variable, where no shell ever reads them.
 */
export const INPUTS_VARIABLE = "DELTAFORM_ACTION_INPUTS";

export function readInputs(): Inputs {
  const given: Record<string, unknown> = JSON.parse(runnerVariable(INPUTS_VARIABLE));
  const text = (name: string): string => String(given[name] ?? "").trim();
  const lines = (name: string): string[] =>
    text(name)
      .split("\n")
      .flatMap((line) => line.trim() || []);
  const choice = <T extends string>(name: string, choices: readonly T[]): T => {
    const chosen = choices.find((candidate) => candidate === text(name));
    if (chosen !== undefined) return chosen;
    throw new DeltaformError("bad-input", `The input ${name} is "${text(name)}".`, {
      fix: `Choose from ${choices.join(", ")}.`,
    });
  };
  const planId = text("plan-id") || undefined;
  if (planId !== undefined && !isPlanId(planId)) {
    throw new DeltaformError(
      "bad-input",
      `The input plan-id is "${planId}", which is not the id of a plan.`,
      {
        fix: "Copy the id from the foot of the plan.",
      },
    );
  }
  const project = resolve(text("project"));
  const identity = [relative(".", project).replaceAll("\\", "/"), text("environment"), text("name")];
  return {
    command: choice("command", COMMANDS),
    project,
    key: createHash("sha256").update(JSON.stringify(identity)).digest("hex").slice(0, 12),
    savesPlan: choice("saved-plan", ["true", "false"]) === "true",
    planId,
    token: text("token"),
    commentAuthor: text("comment-author"),
    flagsOf: (invocation) =>
      FLAGS.filter(({ of }) => of.includes(invocation)).flatMap(({ input, flag }) =>
        lines(input).map((value) => `${flag}=${value}`),
      ),
  };
}

/** Where a saved plan lies on the runner, and the name of the artifact that carries it to another. */
export function savedPlanOf({ key }: Inputs): { artifact: string; folder: string; file: string } {
  const artifact = `deltaform-plan-${key}`;
  const folder = join(runnerVariable("RUNNER_TEMP"), artifact);
  return { artifact, folder, file: join(folder, "plan.json") };
}

export function isPlanId(text: string): boolean {
  return /^[0-9a-f]{20,64}$/.test(text);
}
