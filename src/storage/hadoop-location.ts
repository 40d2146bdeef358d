import { azureAccountOf } from "./cloud/azure-account.js";
import { parseCloudLocation } from "./cloud-location.js";
import { isLocal } from "./location.js";
import { StorageSettings } from "./options.js";
import type { Store } from "./store.js";

/**
 * A location as every engine can open it, to hand to Spark or (once percent-encoded) to write into a log.
 * Apache Spark knows `s3a://` but not `s3://`, and needs an Azure account spelt out.
 */
export function hadoopLocation(location: string, settings: StorageSettings): string {
  if (isLocal(location)) return location;
  const address = parseCloudLocation(location);
  const path = address.key === "" ? "" : `/${address.key}`;
  if (address.provider === "s3") return `s3a://${address.bucket}${path}`;
  if (address.provider === "gcs") return address.root + path;
  const { name, domain } = address.account ?? azureAccountOf(address, settings);
  return `abfss://${address.bucket}@${name}.dfs.${domain}${path}`;
}

/** As `hadoopLocation`, with the settings that `store` was opened with. */
export function hadoopLocationIn(store: Store, location: string): string {
  return store.hadoopLocation?.(location) ?? hadoopLocation(location, new StorageSettings(undefined));
}
