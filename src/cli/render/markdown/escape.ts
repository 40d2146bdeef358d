// Users' text as Markdown that shows it and does nothing else. Backslashes are not enough: GitHub and GitLab look for
// mentions, references and emoji after rendering, and spare only code. So all but plain words are set as code.
import { printable } from "../../terminal.js";

const MAX_NAME_LENGTH = 200;
const MAX_PROSE_LENGTH = 1000;

/** A word, or a phrase that its writer has put in backticks. */
const TOKEN = /(?<=^| )`[^` ](?:[^`]*[^` ])?`[.,;:]?(?= |$)|[^ ]+/g;
const PUNCTUATED = /^([("']{0,2})(.*?)([)"'.,;:!?]{0,3})$/s;
const PLAIN_WORD = /^(?:[\p{L}\p{M}]+(?:['-][\p{L}\p{M}]+)*|\d{1,3}(?:,\d{3})*(?:\.\d+)?%?|\d{1,6})$/u;
/** A commit's hash is linked beside a hyphen too, so any run of its digits counts. */
const LINKED_WORD = /[0-9a-f]{7}|^www$/i;

/** At most `most` characters, the last of them an ellipsis if any were cut. */
export function clip(text: string, most: number): string {
  return text.length <= most ? text : `${text.slice(0, most - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** A name or a value as inline code. */
export function code(text: string, most: number = MAX_NAME_LENGTH): string {
  return codeSpan(clip(printable(text), most));
}

/** A sentence that may quote anything, on one line. */
export function prose(text: string, most: number = MAX_PROSE_LENGTH): string {
  const tokens = clip(printable(text.replaceAll("\n", " ")), most).match(TOKEN) ?? [];
  return tokens
    .map((token, index) => {
      const [, before = "", word = "", after = ""] = PUNCTUATED.exec(token) ?? [];
      const startsList = index === 0 && /^\d+[.)]$/.test(token);
      if (PLAIN_WORD.test(word) && !LINKED_WORD.test(word) && !startsList) return token;
      return word === "" ? codeSpan(token) : before + codeSpan(word.replace(/^`([^`]+)`$/, "$1")) + after;
    })
    .join(" ");
}

/** A name as code inside an HTML block, where Markdown is not read. */
export function htmlCode(text: string): string {
  const shown = clip(printable(text), MAX_NAME_LENGTH);
  return `<code>${shown.replace(/[&<>"`]/g, (character) => `&#${character.charCodeAt(0)};`)}</code>`;
}

/** A row of a table, from cells that are Markdown already. A pipe ends a cell even inside code. */
export function tableRow(cells: readonly string[]): string {
  return `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
}

/** A block of code that none of its lines can close. The lines must be printable. */
export function fenced(language: string, lines: readonly string[]): string {
  const text = lines.join("\n");
  const fence = "`".repeat(Math.max(3, longestBacktickRun(text) + 1));
  return `${fence}${language}\n${text}\n${fence}`;
}

function codeSpan(text: string): string {
  if (text === "") return "` `";
  const fence = "`".repeat(longestBacktickRun(text) + 1);
  const padding = /^[` ]|[` ]$/.test(text) && /[^ ]/.test(text) ? " " : "";
  return fence + padding + text + padding + fence;
}

function longestBacktickRun(text: string): number {
  return (text.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 0);
}
