import { DeltaformError } from "../../core/errors.js";
import type { BucketAddress } from "../cloud-location.js";
import { endpointOf, invalidSetting, isOn, type Settings, type StorageSettings } from "../options.js";

export type AzureCredential =
  | { readonly kind: "key" | "sas" | "token"; readonly secret: string }
  | { readonly kind: "client"; readonly tenantId: string; readonly clientId: string; readonly secret: string }
  | { readonly kind: "default"; readonly tenantId?: string; readonly clientId?: string }
  | { readonly kind: "anonymous" };

export interface AzureAccount {
  readonly name: string;
  readonly domain: string;
  readonly endpoint: string;
  readonly credential: AzureCredential;
}

const PUBLIC_DOMAIN = "core.windows.net";

/** What `UseDevelopmentStorage=true` stands for. The key is the emulator's published one. */
const DEVELOPMENT_ACCOUNT =
  "AccountName=devstoreaccount1;BlobEndpoint=http://127.0.0.1:10000/devstoreaccount1;" +
  "AccountKey=Eby8vdM02xNOcqFlqUwJPLlmEtlCDXJ1OUzFT50uSRZ6IFsuFq2UVErCz4I6tq/K1SZFPTOtr/KBHBeksoGMGw==";

/** The account that holds a container, and how to sign in to it. */
export function azureAccountOf(address: BucketAddress, settings: StorageSettings): AzureAccount {
  const source = settings.credentials(
    "azureConnectionString",
    "azureKey",
    "azureSas",
    "azureToken",
    "azureClientSecret",
    "azureAnonymous",
  );
  const connection = readConnectionString(source.azureConnectionString);
  const configured = connection.azureAccount ?? source.azureAccount ?? settings.all.azureAccount;
  const name = address.account?.name ?? settings.given.azureAccount ?? configured;
  if (name === undefined) {
    throw new DeltaformError(
      "missing-storage-account",
      `${address.root} does not name its storage account.`,
      {
        fix: `Set AZURE_STORAGE_ACCOUNT_NAME, or write abfss://${address.bucket}@account.dfs.${PUBLIC_DOMAIN}.`,
      },
    );
  }
  if (!/^[a-z0-9-]+$/i.test(name)) throw invalidSetting("azureAccount", "letters and digits");

  // One account's keys and endpoint must not be used for another: they would reach a different container.
  const owner = connection.azureAccount ?? source.azureAccount;
  const isOwn = (owner ?? name).toLowerCase() === name.toLowerCase();
  const own: Settings = isOwn
    ? { ...source, ...connection }
    : { ...source, azureKey: undefined, azureSas: undefined, azureEndpoint: undefined };
  const domain = address.account?.domain ?? connection.domain ?? PUBLIC_DOMAIN;
  const endpoint =
    endpointOf(settings.given, "azureEndpoint") ??
    endpointOf(own, "azureEndpoint") ??
    (isOwn ? endpointOf(settings.all, "azureEndpoint") : undefined) ??
    `https://${name}.blob.${domain}`;
  return { name, domain, endpoint, credential: credentialOf(own) };
}

function credentialOf(settings: Settings): AzureCredential {
  const { azureKey, azureSas, azureToken, azureTenantId: tenantId, azureClientId: clientId } = settings;
  if (isOn(settings.azureAnonymous)) return { kind: "anonymous" };
  if (azureKey) return { kind: "key", secret: azureKey };
  if (azureSas) return { kind: "sas", secret: azureSas.replace(/^\?/, "") };
  if (azureToken) return { kind: "token", secret: azureToken };
  if (!settings.azureClientSecret) return { kind: "default", tenantId, clientId };
  if (!tenantId || !clientId)
    throw invalidSetting("azureClientSecret", "given with a tenant id and client id");
  return { kind: "client", tenantId, clientId, secret: settings.azureClientSecret };
}

function readConnectionString(text: string | undefined): Settings & { readonly domain?: string } {
  if (text === undefined) return {};
  const full = /UseDevelopmentStorage=true/i.test(text) ? DEVELOPMENT_ACCOUNT : text;
  const field = (name: string): string | undefined =>
    new RegExp(`(?:^|;)\\s*${name}=([^;]+)`, "i").exec(full)?.[1]?.trim();
  const azureEndpoint = field("BlobEndpoint");
  const azureAccount = field("AccountName") ?? /^https?:\/\/([^./]+)\.blob\./.exec(azureEndpoint ?? "")?.[1];
  if (!azureAccount && !azureEndpoint) {
    throw invalidSetting("azureConnectionString", "a connection string with an AccountName or BlobEndpoint");
  }
  return {
    azureAccount,
    azureEndpoint,
    azureKey: field("AccountKey"),
    azureSas: field("SharedAccessSignature"),
    domain: field("EndpointSuffix"),
  };
}
