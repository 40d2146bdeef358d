import { DeltaformError, messageOf, systemCodeOf } from "../core/errors.js";

export function isAbsent(error: unknown): boolean {
  const code = systemCodeOf(error);
  return code === "ENOENT" || code === "ENOTDIR" || code === "EISDIR";
}

export function localFailure(verb: string, path: string, cause: unknown): DeltaformError {
  if (cause instanceof DeltaformError) return cause;
  switch (systemCodeOf(cause)) {
    case "ENOSPC":
    case "EDQUOT":
    case "EFBIG":
      return new DeltaformError("disk-full", `Cannot ${verb} ${path}: the disk is full.`, {
        fix: "Free some space and run the command again.",
        cause,
      });
    case "EACCES":
    case "EPERM":
    case "EROFS":
      return new DeltaformError("access-denied", `Cannot ${verb} ${path}: access is denied.`, {
        fix: "Check the permissions of the file and its folders.",
        cause,
      });
    default:
      return new DeltaformError("storage-failed", `Cannot ${verb} ${path}: ${messageOf(cause)}`, { cause });
  }
}
