// Commits, compactions and JSON checkpoints: one action to a line.
import { isUtf8 } from "node:buffer";
import { messageOf } from "../../core/errors.js";
import { isJsonObject, parseJson, stringifyJson } from "../json.js";
import { decodeAction, type LogAction } from "./decode-action.js";
import { CorruptLogFileError } from "./log-errors.js";

/** `definition` means all actions except file actions. Those make up most of a log, and can be skipped without parsing. */
export type ActionGroup = "definition" | "files";

export interface JsonLogFile {
  readonly location: string;
  readonly bytes: Uint8Array;
}

const NEWLINE = 0x0a;
const CLOSING_BRACE = 0x7d;
const FILE_ACTION_STARTS: readonly Buffer[] = ["add", "remove", "cdc"].map((kind) =>
  Buffer.from(`{"${kind}":{`),
);

/** Calls `visit` for each action in order. Given a group, it may leave out the actions outside it. */
export function visitJsonActions(
  { location, bytes }: JsonLogFile,
  group: ActionGroup | undefined,
  visit: (action: LogAction) => void,
): void {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  if (!isUtf8(buffer)) throw new CorruptLogFileError(location, "it is not UTF-8 text");
  let isEmpty = true;
  for (let start = 0, line = 1; start < buffer.length; line++) {
    const newline = buffer.indexOf(NEWLINE, start);
    const end = newline < 0 ? buffer.length : newline;
    const isFileAction = startsFileAction(buffer, start);
    // The last line is always parsed, since that is where a file is cut short.
    const isSkipped =
      group === "definition" && isFileAction && buffer[end - 1] === CLOSING_BRACE && end < buffer.length - 1;
    const text = isSkipped ? "" : buffer.toString("utf8", start, end).trim();
    if (text !== "") {
      isEmpty = false;
      for (const action of parseLine(text, isFileAction, location, line)) visit(action);
    }
    start = end + 1;
  }
  if (isEmpty) throw new CorruptLogFileError(location, "it is empty");
}

function startsFileAction(buffer: Buffer, start: number): boolean {
  for (const prefix of FILE_ACTION_STARTS) {
    let matched = 0;
    while (matched < prefix.length && buffer[start + matched] === prefix[matched]) matched++;
    if (matched === prefix.length) return true;
  }
  return false;
}

function parseLine(text: string, isFileAction: boolean, location: string, line: number): LogAction[] {
  try {
    // The large numbers of a file action are all inside its `stats` string, which stays text.
    const json: unknown = isFileAction ? JSON.parse(text) : parseJson(text);
    if (!isJsonObject(json)) throw new Error("it is not a JSON object");
    const actions: LogAction[] = [];
    for (const kind in json) {
      const action = decodeAction(kind, json[kind]);
      if (action) actions.push(action);
    }
    return actions;
  } catch (error) {
    const reason =
      error instanceof SyntaxError ? "is cut short or is not JSON" : `is wrong: ${messageOf(error)}`;
    throw new CorruptLogFileError(location, `line ${line} ${reason}`, error);
  }
}

export function encodeJsonActions(actions: readonly object[]): Uint8Array {
  const encode = (action: object): string =>
    "add" in action || "remove" in action ? JSON.stringify(action) : stringifyJson(action);
  return Buffer.concat(actions.map((action) => Buffer.from(`${encode(action)}\n`)));
}
