import { printable, printError, stderrColors } from "./terminal.js";

const FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const QUIET_START_MS = 400;
const FRAME_MS = 100;
const LOG_EVERY_MS = 10_000;

let detail: string | undefined;

/** Adds an engine's own account to whatever activity is shown. */
export function showDetail(text: string | undefined): void {
  detail = text;
}

/** Shows on standard error that long work goes on: a spinner on a terminal, and a line now and then in a log. */
export class Progress {
  readonly #isTerminal = Boolean(process.stderr.isTTY) && process.env.TERM !== "dumb";
  #timer: NodeJS.Timeout | undefined;
  #isDrawn = false;

  show(activity: string): void {
    this.clear();
    const started = performance.now();
    const tick = (): void => {
      const elapsed = performance.now() - started;
      const text = `${printable(activity)} (${Math.round(elapsed / 1000)}s)${detail ? `: ${detail}` : ""}`;
      if (!this.#isTerminal) printError(`Still working: ${text}`);
      else if (elapsed >= QUIET_START_MS)
        this.#draw(FRAMES.charAt((elapsed / FRAME_MS) % FRAMES.length), text);
    };
    this.#timer = setInterval(tick, this.#isTerminal ? FRAME_MS : LOG_EVERY_MS).unref();
  }

  clear(): void {
    clearInterval(this.#timer);
    if (this.#isDrawn) process.stderr.write("\r\x1b[K");
    this.#isDrawn = false;
  }

  #draw(frame: string, text: string): void {
    // A line that wraps could not be erased.
    const fitted = text.slice(0, (process.stderr.columns || 80) - 3);
    process.stderr.write(`\r\x1b[K${stderrColors.cyan(frame)} ${fitted}`);
    this.#isDrawn = true;
  }
}
