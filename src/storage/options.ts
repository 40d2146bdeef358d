import { parseDuration, SECOND } from "../core/duration.js";
import { DeltaformError } from "../core/errors.js";
import { didYouMean } from "../core/suggest.js";

/** Credentials and endpoints, under the names that delta-rs uses, in any case. They win over the environment. */
export type StorageOptions = Readonly<Record<string, string>>;

/** Each setting's names. The first is also its environment variable, as is any other in capitals. */
const NAMES = {
  awsAccessKeyId: ["AWS_ACCESS_KEY_ID", "access_key_id"],
  awsSecretAccessKey: ["AWS_SECRET_ACCESS_KEY", "secret_access_key"],
  awsSessionToken: ["AWS_SESSION_TOKEN", "aws_token", "session_token"],
  awsProfile: ["AWS_PROFILE", "profile"],
  awsRegion: ["AWS_REGION", "AWS_DEFAULT_REGION", "region"],
  awsEndpoint: ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT", "endpoint_url"],
  awsVirtualHosted: ["AWS_VIRTUAL_HOSTED_STYLE_REQUEST", "virtual_hosted_style_request"],
  awsAnonymous: ["AWS_SKIP_SIGNATURE"],
  awsEncryption: ["AWS_SERVER_SIDE_ENCRYPTION"],
  awsKmsKeyId: ["AWS_SSE_KMS_KEY_ID"],
  azureConnectionString: ["AZURE_STORAGE_CONNECTION_STRING", "connection_string"],
  azureAccount: ["AZURE_STORAGE_ACCOUNT_NAME", "AZURE_STORAGE_ACCOUNT", "account_name"],
  azureKey: ["AZURE_STORAGE_ACCOUNT_KEY", "AZURE_STORAGE_ACCESS_KEY", "AZURE_STORAGE_KEY", "account_key"],
  azureSas: ["AZURE_STORAGE_SAS_TOKEN", "AZURE_STORAGE_SAS_KEY", "sas_token", "sas_key"],
  azureToken: ["AZURE_STORAGE_TOKEN"],
  azureEndpoint: ["AZURE_STORAGE_ENDPOINT", "azure_endpoint"],
  azureTenantId: ["AZURE_TENANT_ID", "azure_storage_tenant_id", "tenant_id"],
  azureClientId: ["AZURE_CLIENT_ID", "azure_storage_client_id", "client_id"],
  azureClientSecret: ["AZURE_CLIENT_SECRET", "azure_storage_client_secret", "client_secret"],
  azureAnonymous: ["AZURE_SKIP_SIGNATURE"],
  googleKeyFile: ["GOOGLE_APPLICATION_CREDENTIALS", "GOOGLE_SERVICE_ACCOUNT", "google_service_account_path"],
  googleKey: ["GOOGLE_SERVICE_ACCOUNT_KEY", "service_account_key"],
  googleToken: ["GOOGLE_BEARER_TOKEN"],
  googleEndpoint: ["GOOGLE_BASE_URL"],
  googleEmulator: ["STORAGE_EMULATOR_HOST"],
  googleAnonymous: ["GOOGLE_SKIP_SIGNATURE"],
  timeout: ["DELTAFORM_STORAGE_TIMEOUT", "timeout"],
  retries: ["DELTAFORM_STORAGE_RETRIES", "max_retries"],
} as const;

/** Options of delta-rs that are accepted and ignored, because deltaform always behaves as if they were set. */
const IGNORED_NAMES = /^(?:aws_|azure_(?:storage_)?)?(?:allow_http|conditional_put)$/;

export type SettingName = keyof typeof NAMES;
export type Settings = { readonly [name in SettingName]?: string };

const SECRETS: readonly SettingName[] = [
  "awsAccessKeyId",
  "awsSecretAccessKey",
  "awsSessionToken",
  "azureConnectionString",
  "azureKey",
  "azureSas",
  "azureToken",
  "azureClientSecret",
  "googleKey",
  "googleToken",
];

const SETTING_NAMES = Object.keys(NAMES) as SettingName[];
const DEFAULT_TIMEOUT = 30 * SECOND;
const DEFAULT_RETRIES = 6;

export class StorageSettings {
  /** From the storage options alone. */
  readonly given: Settings;
  /** From the storage options, else the environment. */
  readonly all: Settings;

  constructor(options: StorageOptions = {}, inherited: Settings = {}) {
    this.given = { ...inherited, ...readOptions(options) };
    this.all = { ...readEnvironment(), ...this.given };
  }

  /** The options alone if they hold any of `names`, so that a key from them is never mixed with a token from the environment. */
  credentials(...names: readonly SettingName[]): Settings {
    return names.some((name) => name in this.given) ? this.given : this.all;
  }

  get hasSecretsInOptions(): boolean {
    return SECRETS.some((name) => name in this.given);
  }

  /** How long a request may go without progress, in milliseconds. */
  get timeout(): number {
    const timeout = this.all.timeout === undefined ? DEFAULT_TIMEOUT : parseDuration(this.all.timeout);
    if (!timeout) throw invalidSetting("timeout", "a duration such as 30s");
    return timeout;
  }

  get retries(): number {
    if (this.all.retries === undefined) return DEFAULT_RETRIES;
    if (!/^\d+$/.test(this.all.retries)) throw invalidSetting("retries", "a whole number");
    return Number(this.all.retries);
  }

  /** Text from an SDK or a server, without the secrets that it may have echoed. */
  redact(text: string): string {
    const secrets = SECRETS.flatMap((name) => this.all[name] ?? []).flatMap((secret) => [
      secret,
      ...[...secret.matchAll(/(?:AccountKey|sig)=([^;&]+)/gi)].map((match) => match[1] ?? secret),
    ]);
    return secrets
      .reduce((rest, secret) => rest.replaceAll(secret, "***"), text)
      .replace(/(https?:\/\/)(?:[^\s/]*@)?([^\s?]*)(?:\?\S*)?/g, "$1$2")
      .replace(/\b(Bearer |sig=|Signature=)\S+/gi, "$1***");
  }
}

export function isOn(value: string | undefined): boolean {
  return /^(?:true|1|yes|on)$/i.test(value ?? "");
}

/** An endpoint as a URL with no trailing slash. */
export function endpointOf(settings: Settings, name: SettingName): string | undefined {
  const endpoint = settings[name];
  if (endpoint === undefined) return undefined;
  if (!/^https?:\/\/[^@?]+$/i.test(endpoint) || !URL.canParse(endpoint)) {
    throw invalidSetting(name, "an http:// or https:// URL without credentials");
  }
  return endpoint.replace(/\/+$/, "");
}

/** Never shows the value, which may be a secret. */
export function invalidSetting(name: SettingName, expected: string): DeltaformError {
  const [first, ...others] = NAMES[name];
  const aliases = others.length > 0 ? ` (or ${others.join(", ")})` : "";
  return new DeltaformError("invalid-storage-option", `${first}${aliases} must be ${expected}.`, {
    fix: "Correct it in the environment or in the storage options.",
  });
}

function readEnvironment(): Settings {
  return collect((name) => (name === name.toUpperCase() ? process.env[name] : undefined));
}

function readOptions(options: StorageOptions): Settings {
  const known = Object.values(NAMES).flatMap((names) => names.map((name) => name.toLowerCase()));
  const values = new Map<string, string>();
  for (const [written, value] of Object.entries(options)) {
    const name = written.toLowerCase();
    if (!known.includes(name) && !IGNORED_NAMES.test(name)) {
      throw new DeltaformError("invalid-storage-option", `There is no storage option named ${written}.`, {
        fix: didYouMean(name, known) ?? "Remove it; docs/reference/storage.md lists the options.",
      });
    }
    values.set(name, String(value ?? ""));
  }
  return collect((name) => values.get(name.toLowerCase()));
}

function collect(lookUp: (name: string) => string | undefined): Settings {
  const entries = SETTING_NAMES.map((setting) => [setting, NAMES[setting].map(lookUp).find(Boolean)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}
