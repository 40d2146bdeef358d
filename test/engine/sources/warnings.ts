import type { Diagnostic } from "../../../src/core/diagnostics.js";
import { type Reading, read } from "./support.js";

/** As `read`, with the warnings that the readers raised. */
export async function readWarned(files: Record<string, string | Uint8Array>, reading?: Reading) {
  const warnings: Diagnostic[] = [];
  return { ...(await read(files, { ...reading, onWarning: (warning) => warnings.push(warning) })), warnings };
}
