import type { Store } from "../../storage/store.js";
import type { Action } from "../actions.js";
import { isFeatureEnabled } from "../features.js";
import { inCommitTimestampOf, readCommitInfo } from "../log/commit-times.js";
import type { LogFile } from "../log/log-files.js";
import type { Snapshot } from "../table-state.js";

export const ENABLEMENT_KEYS: { readonly version: string; readonly timestamp: string } = {
  version: "delta.inCommitTimestampEnablementVersion",
  timestamp: "delta.inCommitTimestampEnablementTimestamp",
};

/** Now, or just after the previous commit if this machine's clock is behind that. */
export async function nextInCommitTimestamp(
  store: Store,
  base: Snapshot | undefined,
  previous: LogFile | undefined,
): Promise<number> {
  if (!base || !previous) return Date.now();
  const previousTime =
    previous.kind === "commit" && isFeatureEnabled(base, "inCommitTimestamp")
      ? inCommitTimestampOf(await readCommitInfo(store, previous), previous)
      : previous.modifiedAt;
  return Math.max(Date.now(), previousTime + 1);
}

/** The commit that enables in-commit timestamps records its version and time. Earlier commits keep using file times. */
export function recordEnablement(
  actions: readonly Action[],
  base: Snapshot | undefined,
  timestamp: number,
): readonly Action[] {
  if (!base || isFeatureEnabled(base, "inCommitTimestamp")) return actions;
  const metadata = actions.find((action) => "metaData" in action)?.metaData ?? base.metadata;
  const configuration = {
    ...metadata.configuration,
    [ENABLEMENT_KEYS.version]: String(base.version + 1),
    [ENABLEMENT_KEYS.timestamp]: String(timestamp),
  };
  return [
    { metaData: { ...metadata, configuration } },
    ...actions.filter((action) => !("metaData" in action)),
  ];
}
