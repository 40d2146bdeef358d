import picocolors from "picocolors";

export type Colors = ReturnType<typeof picocolors.createColors>;

function colorsFor(stream: NodeJS.WriteStream): Colors {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR || process.argv.includes("--no-color")) return picocolors.createColors(false);
  if (FORCE_COLOR) return picocolors.createColors(!["0", "false"].includes(FORCE_COLOR));
  return picocolors.createColors(Boolean(stream.isTTY) && TERM !== "dumb");
}

export const stdoutColors: Colors = colorsFor(process.stdout);
export const stderrColors: Colors = colorsFor(process.stderr);

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printError(text: string): void {
  process.stderr.write(`${text}\n`);
}

/** Writes to standard output at the reader's pace. False once the reader has gone. */
export function stream(chunk: string | Uint8Array): Promise<boolean> {
  return new Promise((resolve) => process.stdout.write(chunk, (error) => resolve(!error)));
}

export function isGitHubActions(): boolean {
  return process.env.GITHUB_ACTIONS === "true";
}

const CONTROLS = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
/** GitHub's runner obeys "::name" at the start of a line of the log, and "##[name]" anywhere in one. */
const WORKFLOW_COMMANDS = /:(?=:[a-z])(?<=^\s*:)|(?<=##)\[/gi;

/** Text from a manifest, file or table, made unable to move the cursor, start a line, reorder the page or command CI. */
export function printable(text: string): string {
  const shown = text.replace(CONTROLS, escaped);
  return isGitHubActions() ? shown.replace(WORKFLOW_COMMANDS, escaped) : shown;
}

function escaped(character: string): string {
  const short = { "\n": "\\n", "\r": "\\r", "\t": "\\t" }[character];
  return short ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}
