import { DeltaformError } from "../../core/errors.js";

export function missingFileError(location: string, cause?: unknown): DeltaformError {
  return new DeltaformError(
    "missing-data-file",
    `The table's log lists ${location}, but that file is gone.`,
    {
      fix: "Vacuum removes the files of old versions: read a newer version, or recover the file from a backup.",
      cause,
    },
  );
}
