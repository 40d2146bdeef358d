import { inspect } from "node:util";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { azureAccountOf } from "../../src/storage/cloud/azure-account.js";
import { parseCloudLocation } from "../../src/storage/cloud-location.js";
import { openStore } from "../../src/storage/open-store.js";
import { StorageSettings } from "../../src/storage/options.js";

beforeEach(() => {
  for (const name of Object.keys(process.env)) if (/^(AWS|AZURE)_/.test(name)) vi.stubEnv(name, undefined);
});
afterEach(() => vi.unstubAllEnvs());

const accountOf = (url, options) => azureAccountOf(parseCloudLocation(url), new StorageSettings(options));

test("options win over the environment, in any case, and only full names are read from it", () => {
  vi.stubEnv("AWS_ENDPOINT_URL_S3", "http://127.0.0.1:1");
  vi.stubEnv("region", "not-ours");
  const { all } = new StorageSettings({ aws_endpoint_url: "http://127.0.0.1:2", AWS_ALLOW_HTTP: "true" });
  expect(all.awsEndpoint).toBe("http://127.0.0.1:2");
  expect(all.awsRegion).toBeUndefined();
});

test("a misspelt or malformed option is refused", () => {
  expect(() => openStore({ aws_regoin: "x" })).toThrow(
    expect.objectContaining({ fix: "Did you mean aws_region?" }),
  );
  expect(() => new StorageSettings({ timeout: "soon" }).timeout).toThrow(/a duration/);
  expect(() => new StorageSettings({ max_retries: "-1" }).retries).toThrow(/a whole number/);
});

test("printing a store shows no secret", () => {
  expect(inspect(openStore({ secret_access_key: "SECRET" }), { depth: 9 })).not.toContain("SECRET");
});

test("redaction removes configured secrets, signed URLs and tokens", () => {
  const settings = new StorageSettings({
    connection_string: "AccountName=a;AccountKey=K3Y==",
    aws_token: "T0K",
  });
  expect(settings.redact("K3Y== T0K at https://u:p@host.invalid/c?sv=1&sig=S with Bearer abc")).toBe(
    "*** *** at https://host.invalid/c with Bearer ***",
  );
});

test.each([
  [{ account_name: "acme" }, "https://acme.blob.core.windows.net", { kind: "default" }],
  [
    { account_name: "acme", sas_token: "?sig=x" },
    "https://acme.blob.core.windows.net",
    { kind: "sas", secret: "sig=x" },
  ],
  [
    { connection_string: "AccountName=acme;AccountKey=a==;EndpointSuffix=core.chinacloudapi.cn" },
    "https://acme.blob.core.chinacloudapi.cn",
    { kind: "key", secret: "a==" },
  ],
  [
    {
      connection_string: "BlobEndpoint=https://acme.blob.core.windows.net/;SharedAccessSignature=sv=1&sig=x",
    },
    "https://acme.blob.core.windows.net",
    { kind: "sas", secret: "sv=1&sig=x" },
  ],
  [
    { connection_string: "UseDevelopmentStorage=true" },
    "http://127.0.0.1:10000/devstoreaccount1",
    { kind: "key" },
  ],
])("the Azure account of %j", (options, endpoint, credential) => {
  expect(accountOf("az://lake/t", options)).toMatchObject({ endpoint, credential });
});

test("one Azure account's key and endpoint never serve another", () => {
  vi.stubEnv(
    "AZURE_STORAGE_CONNECTION_STRING",
    "AccountName=acme;AccountKey=k;BlobEndpoint=http://127.0.0.1:1/a",
  );
  const other = { endpoint: "https://other.blob.core.windows.net", credential: { kind: "default" } };
  expect(accountOf("abfss://lake@other.dfs.core.windows.net/t", {})).toMatchObject(other);
  expect(accountOf("az://lake/t", { account_name: "other" })).toMatchObject(other);
});

test("az:// needs an account from somewhere", () => {
  expect(() => accountOf("az://lake/t", {})).toThrow(
    expect.objectContaining({ code: "missing-storage-account" }),
  );
});
