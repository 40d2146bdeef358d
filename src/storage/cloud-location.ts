import { DeltaformError } from "../core/errors.js";

export type Provider = "s3" | "azure" | "gcs";

export interface BucketAddress {
  readonly provider: Provider;
  /** The location of the bucket itself. */
  readonly root: string;
  /** A container, on Azure. */
  readonly bucket: string;
  /** Azure only, and absent from `az://container`. */
  readonly account?: { readonly name: string; readonly domain: string };
}

export interface CloudLocation extends BucketAddress {
  readonly key: string;
}

const PROVIDERS: ReadonlyMap<string, Provider> = new Map([
  ["s3", "s3"],
  ["s3a", "s3"],
  ["s3n", "s3"],
  ["az", "azure"],
  ["abfs", "azure"],
  ["abfss", "azure"],
  ["wasb", "azure"],
  ["wasbs", "azure"],
  ["gs", "gcs"],
]);

// Manifests name locations, so any other host would let a manifest choose where credentials are sent.
const AZURE_DOMAINS: readonly string[] = [
  "core.windows.net",
  "core.chinacloudapi.cn",
  "core.usgovcloudapi.net",
  "fabric.microsoft.com",
];

const URL_PARTS = /^([a-z][a-z0-9+.-]+):\/\/([^/]*)(.*)$/is;
const BUCKET_NAME = /^[a-z0-9$][\w.-]*$/i;
const AZURE_AUTHORITY = /^([^@]*)@([a-z0-9-]+)\.(?:dfs|blob)\.([a-z0-9.]+)$/i;

const SCHEME_ADVICE: ReadonlyMap<string, string> = new Map([
  ["dbfs", "Only Databricks can open it. Use the s3://, abfss:// or gs:// URL of the storage behind it."],
  ["http", "Download the file first, or use the object's s3://, abfss:// or gs:// URL."],
  ["https", "Download the file first, or use the object's s3://, abfss:// or gs:// URL."],
]);

/** A URL in its store's one spelling (`s3a://b/k` is `s3://b/k`). Anything else is returned as it is. */
export function canonicalUrl(url: string): string {
  const [, written = "", authority = "", path = ""] = URL_PARTS.exec(url) ?? [];
  const provider = PROVIDERS.get(written.toLowerCase());
  if (provider === undefined) return url;
  if (provider !== "azure") return `${provider === "s3" ? "s3" : "gs"}://${authority}${path}`;
  const [, container, account, domain] = AZURE_AUTHORITY.exec(authority) ?? [];
  if (container === undefined) return `az://${authority}${path}`;
  return `abfss://${container}@${`${account}.dfs.${domain}`.toLowerCase()}${path}`;
}

/** Its errors never repeat the URL, which may hold a secret. */
export function parseCloudLocation(url: string): CloudLocation {
  const scheme = url.slice(0, url.indexOf(":")).toLowerCase();
  const provider = PROVIDERS.get(scheme);
  if (provider === undefined) {
    throw new DeltaformError(
      "unsupported-location",
      `Locations that start with ${scheme}: are not supported.`,
      {
        fix:
          SCHEME_ADVICE.get(scheme) ??
          "Use a local path, or an s3://, az://, abfss://, wasbs:// or gs:// URL.",
      },
    );
  }
  const [, canonical, authority = "", path = ""] = URL_PARTS.exec(canonicalUrl(url)) ?? [];
  const place = { provider, root: `${canonical}://${authority}`, key: path.slice(1) };
  if (BUCKET_NAME.test(authority)) return { ...place, bucket: authority };

  const [, bucket = "", name = "", domain = ""] = AZURE_AUTHORITY.exec(authority) ?? [];
  if (provider === "azure" && BUCKET_NAME.test(bucket) && AZURE_DOMAINS.includes(domain)) {
    return { ...place, bucket, account: { name, domain } };
  }
  throw badAuthority(scheme, provider, authority + path);
}

function badAuthority(scheme: string, provider: Provider, rest: string): DeltaformError {
  if (/^[^/]*:.*@/s.test(rest) || (provider !== "azure" && /^[^/]*@/.test(rest))) {
    return new DeltaformError("secret-in-location", `A ${scheme}: location holds credentials.`, {
      fix: "Remove them, and give them in the environment (AWS_*, AZURE_* or GOOGLE_*).",
    });
  }
  const form =
    provider === "azure"
      ? "abfss://container@account.dfs.core.windows.net/path or az://container/path"
      : `${scheme}://bucket/path`;
  return new DeltaformError("invalid-location", `A ${scheme}: location does not start with a valid bucket.`, {
    fix: `Write it as ${form}. An endpoint belongs in the environment.`,
  });
}
