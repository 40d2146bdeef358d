import { randomUUID } from "node:crypto";

/** A name for a store's own short-lived file. Every engine ignores names that start with a dot. */
export function draftName(): string {
  return `.${randomUUID()}.tmp`;
}

/** Whether a file is one that a store left behind when its process was killed. */
export function isDraft(location: string): boolean {
  return /(?:^|\/)\.[0-9a-f-]{36}\.tmp$/.test(location);
}
