import { createInterface } from "node:readline/promises";
import { DeltaformError } from "../core/errors.js";
import { stderrColors } from "./terminal.js";

/** Returns only if a person at the terminal answers "yes". */
export async function confirm(question: string, signal: AbortSignal): Promise<void> {
  if (!process.stdin.isTTY) {
    throw new DeltaformError("approval-needed", "Nothing was applied: there is no terminal to ask on.", {
      fix: "Pass --auto-approve to apply without being asked.",
    });
  }
  const prompt = createInterface({ input: process.stdin, output: process.stderr });
  const closed = new Promise<string>((resolve) => prompt.once("close", () => resolve("")));
  const asked = prompt.question(`\n${stderrColors.bold(question)} Only "yes" approves: `, { signal });
  const answer = await Promise.race([asked.catch(() => ""), closed]);
  prompt.close();
  if (answer.trim().toLowerCase() !== "yes")
    throw new DeltaformError("cancelled", "Cancelled. Nothing was applied.");
}
