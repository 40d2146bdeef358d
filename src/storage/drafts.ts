import { randomUUID } from "node:crypto";

/** A name for a temporary file. Every engine ignores names that start with a dot. */
export function temporaryName(): string {
  return `.${randomUUID()}.tmp`;
}

/** Whether a file is a temporary one, which a killed process may have left behind. */
export function isDraft(location: string): boolean {
  return /(?:^|\/)\.[0-9a-f-]{36}\.tmp$/.test(location);
}
