import { createHash } from "node:crypto";
import { compareText } from "./text.js";

/** SHA-256 of plain data, as hex. Key order and undefined values make no difference. */
export function stableHash(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value, canonical)).digest("hex");
}

function canonical(_key: string, value: unknown): unknown {
  if (typeof value === "bigint") return { bigint: String(value) };
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([left], [right]) => compareText(left, right)));
}
