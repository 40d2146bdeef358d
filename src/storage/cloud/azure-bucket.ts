import { randomUUID } from "node:crypto";
import type { Readable } from "node:stream";
import type { TokenCredential } from "@azure/identity";
import * as azure from "@azure/storage-blob";
import { HOUR } from "../../core/duration.js";
import { DeltaformError } from "../../core/errors.js";
import type { BucketAddress } from "../cloud-location.js";
import type { StorageSettings } from "../options.js";
import type { ByteRange } from "../store.js";
import { type AzureAccount, azureAccountOf } from "./azure-account.js";
import {
  type Bucket,
  type ErrorResponse,
  type MultipartUpload,
  type ObjectInfo,
  type Page,
  type PageQuery,
  type Part,
  WRITE_ID,
} from "./bucket.js";

type SdkCredential = azure.StorageSharedKeyCredential | azure.AnonymousCredential | TokenCredential;

const MAX_BATCH = 256;

/** Blob Storage and ADLS Gen2 alike, through the Blob API. */
export async function openAzureBucket(address: BucketAddress, settings: StorageSettings): Promise<Bucket> {
  const account = azureAccountOf(address, settings);
  const credential = await sdkCredentialOf(account);
  const query = account.credential.kind === "sas" ? `?${account.credential.secret}` : "";
  const url = `${account.endpoint}/${encodeURIComponent(address.bucket)}${query}`;
  const container = new azure.ContainerClient(url, credential, { retryOptions: { maxTries: 1 } });

  return {
    // ADLS Gen2 does not list in key order.
    supportsStartAfter: false,
    supportsConditionalWrites: true,
    accessAdvice:
      "Check the Azure credentials (AZURE_STORAGE_CONNECTION_STRING, a key, a SAS token or a signed-in identity). An identity needs a Storage Blob Data role.",
    errorResponseOf,

    async get(
      key: string,
      range: ByteRange | undefined,
      abortSignal: AbortSignal,
    ): Promise<AsyncIterable<Uint8Array>> {
      const count = range && range.end - range.start;
      const options = { abortSignal, maxRetryRequests: 0 };
      const reply = await container.getBlobClient(key).download(range?.start, count, options);
      const body = reply.readableStreamBody as Readable;
      if (!isFolder(reply.metadata)) return body;
      body.destroy();
      throw folderError();
    },

    async head(key: string, abortSignal: AbortSignal): Promise<ObjectInfo> {
      const reply = await container.getBlobClient(key).getProperties({ abortSignal });
      if (isFolder(reply.metadata)) throw folderError();
      return { ...infoOf(key, reply), writeId: reply.metadata?.[WRITE_ID] };
    },

    async list({ prefix, recursive, token, limit }: PageQuery, abortSignal: AbortSignal): Promise<Page> {
      const options = { prefix, includeMetadata: true, abortSignal };
      const blobs = recursive
        ? container.listBlobsFlat(options)
        : container.listBlobsByHierarchy("/", options);
      const { value } = await blobs.byPage({ continuationToken: token, maxPageSize: limit }).next();
      const { segment, continuationToken } = value as azure.ContainerListBlobFlatSegmentResponse;
      const files = segment.blobItems.filter(({ metadata }) => !isFolder(metadata));
      return {
        objects: files.map(({ name, properties }) => infoOf(name, properties)),
        token: continuationToken || undefined,
      };
    },

    async put(
      key: string,
      body: Buffer,
      writeId: string | undefined,
      abortSignal: AbortSignal,
    ): Promise<void> {
      const condition = writeId && { conditions: { ifNoneMatch: "*" }, metadata: { [WRITE_ID]: writeId } };
      await blobToWrite(container, key).upload(body, body.length, { abortSignal, ...condition });
    },

    async startUpload(key: string): Promise<MultipartUpload> {
      return blockUpload(blobToWrite(container, key));
    },

    async delete(key: string, abortSignal: AbortSignal): Promise<void> {
      await container.getBlobClient(key).delete({ abortSignal });
    },

    batch: {
      size: MAX_BATCH,
      async delete(keys: readonly string[], abortSignal: AbortSignal): Promise<string[]> {
        const batch = new azure.BlobBatch();
        for (const key of keys) await batch.deleteBlob(container.getBlobClient(key).url, credential);
        const { subResponses } = await container.getBlobBatchClient().submitBatch(batch, { abortSignal });
        return keys.filter((_, index) => {
          const reply = subResponses[index];
          return reply?.status !== 202 && reply?.errorCode !== "BlobNotFound";
        });
      },
    },
  };
}

async function sdkCredentialOf({ name, credential }: AzureAccount): Promise<SdkCredential> {
  switch (credential.kind) {
    case "key":
      return new azure.StorageSharedKeyCredential(name, credential.secret);
    case "sas":
    case "anonymous":
      return new azure.AnonymousCredential();
    case "token":
      return { getToken: async () => ({ token: credential.secret, expiresOnTimestamp: Date.now() + HOUR }) };
    case "client": {
      const { ClientSecretCredential } = await import("@azure/identity");
      return new ClientSecretCredential(credential.tenantId, credential.clientId, credential.secret);
    }
    case "default": {
      const { DefaultAzureCredential } = await import("@azure/identity");
      const { tenantId, clientId: managedIdentityClientId } = credential;
      return new DefaultAzureCredential({ tenantId, managedIdentityClientId });
    }
  }
}

/** Refuses a name that Azure would change. The log would still hold the old name, so a vacuum would delete the file. */
function blobToWrite(container: azure.ContainerClient, key: string): azure.BlockBlobClient {
  if (/\\|\.(?:\/|$)/.test(key)) {
    throw new DeltaformError("invalid-location", `Azure may store ${key} under a different name.`, {
      fix: "Use a path with no backslash, in which no folder or file ends with a dot.",
    });
  }
  return container.getBlockBlobClient(key);
}

function blockUpload(blob: azure.BlockBlobClient): MultipartUpload {
  const uploadId = randomUUID();
  const blocks: string[] = [];
  return {
    sequential: false,
    async putPart({ index, bytes }: Part, abortSignal: AbortSignal): Promise<void> {
      // The ids of one blob's blocks must be equally long.
      const id = btoa(uploadId + String(index).padStart(6, "0"));
      await blob.stageBlock(id, bytes, bytes.length, { abortSignal });
      blocks[index] = id;
    },
    async complete(abortSignal: AbortSignal): Promise<void> {
      await blob.commitBlockList(blocks, { abortSignal });
    },
  };
}

function infoOf(
  key: string,
  properties: { contentLength?: number; lastModified?: Date; etag?: string },
): ObjectInfo {
  return {
    key,
    size: properties.contentLength ?? 0,
    modifiedAt: properties.lastModified?.getTime() ?? 0,
    etag: properties.etag,
  };
}

/** ADLS Gen2, and Hadoop on Blob Storage, show a folder as an empty blob. */
function isFolder(metadata: azure.Metadata | undefined): boolean {
  return Object.entries(metadata ?? {}).some(
    ([name, value]) => name.toLowerCase() === "hdi_isfolder" && String(value).toLowerCase() === "true",
  );
}

function folderError(): Error {
  return new azure.RestError("It is a folder.", { statusCode: 404, code: "BlobNotFound" });
}

function errorResponseOf(error: unknown): ErrorResponse | undefined {
  if (!(error instanceof Error)) return undefined;
  if (/^(?:CredentialUnavailable|(?:Aggregate)?Authentication(?:Required)?)Error$/.test(error.name)) {
    return { status: 401, code: "signing in failed", message: error.message };
  }
  const { statusCode: status, code, response } = error as azure.RestError;
  if (status === undefined || status < 300) return undefined;
  return { status, code: response?.headers.get("x-ms-error-code") ?? code, message: error.message };
}
