import { randomUUID } from "node:crypto";
import { get } from "node:http";
import { text } from "node:stream/consumers";
import * as azure from "@azure/storage-blob";
import { inject } from "vitest";
import { offlineEnvironment } from "./start-peers.js";
import { ACCOUNT, AZURE_KEY, BUCKET, type Cloud, S3_SECRET } from "./store-servers.js";

export const clouds: Cloud[] = ["s3", "azure", "gcs"];

/** The loopback URL of a cloud's server, which this starts if no test has yet. */
export function serverEndpoint(cloud: Cloud) {
  // Not fetch, which gives up after five minutes: the first call may have to install the server.
  return new Promise<string>((resolve, reject) => {
    get(`${inject("peers").stores}/${cloud}`, async (response) => {
      const body = await text(response);
      if (response.statusCode === 200) resolve(body);
      else reject(new Error(body));
    }).on("error", reject);
  });
}

/**
 * An empty folder on a cloud's server, with `env` for the CLI, `storageOptions` for the library and
 * `deltaRsOptions` for delta-rs. `endpoint` puts a proxy in the server's place.
 */
export async function freshRoot(cloud: Cloud, endpoint?: string) {
  const { scheme, storageOptions, deltaRsOptions } = accessTo(
    cloud,
    endpoint ?? (await serverEndpoint(cloud)),
  );
  const env = { ...offlineEnvironment, ...storageOptions };
  return { root: `${scheme}://${BUCKET}/${randomUUID()}`, env, storageOptions, deltaRsOptions };
}

/** Storage options that reach Azurite with a SAS token, which grants permissions such as "rl". */
export function azureSasOptions(endpoint: string, permissions: string) {
  const token = azure.generateBlobSASQueryParameters(
    {
      containerName: BUCKET,
      permissions: azure.ContainerSASPermissions.parse(permissions),
      expiresOn: new Date(Date.now() + 3_600_000),
    },
    new azure.StorageSharedKeyCredential(ACCOUNT, AZURE_KEY),
  );
  return { account_name: ACCOUNT, sas_token: token.toString(), azure_endpoint: `${endpoint}/${ACCOUNT}` };
}

function accessTo(cloud: Cloud, endpoint: string) {
  if (cloud === "s3") {
    const storageOptions = {
      AWS_ACCESS_KEY_ID: ACCOUNT,
      AWS_SECRET_ACCESS_KEY: S3_SECRET,
      AWS_REGION: "us-east-1",
      AWS_ENDPOINT_URL: endpoint,
    };
    return { scheme: "s3", storageOptions, deltaRsOptions: { ...storageOptions, allow_http: "true" } };
  }
  if (cloud === "azure") {
    const blobs = `${endpoint}/${ACCOUNT}`;
    const connection = `AccountName=${ACCOUNT};AccountKey=${AZURE_KEY};BlobEndpoint=${blobs}`;
    return {
      scheme: "az",
      storageOptions: { AZURE_STORAGE_CONNECTION_STRING: connection },
      deltaRsOptions: {
        account_name: ACCOUNT,
        account_key: AZURE_KEY,
        azure_endpoint: blobs,
        allow_http: "true",
      },
    };
  }
  const key = {
    gcs_base_url: endpoint,
    disable_oauth: true,
    client_email: "",
    private_key: "",
    private_key_id: "",
  };
  return {
    scheme: "gs",
    storageOptions: { STORAGE_EMULATOR_HOST: endpoint },
    deltaRsOptions: { google_service_account_key: JSON.stringify(key), allow_http: "true" },
  };
}
