import * as s3 from "@aws-sdk/client-s3";
import type { BucketAddress } from "../cloud-location.js";
import type { StorageSettings } from "../options.js";
import type { ByteRange } from "../store.js";
import {
  type Bucket,
  type ErrorResponse,
  type MultipartUpload,
  type ObjectInfo,
  type Page,
  type PageQuery,
  type Part,
  rangeHeader,
  WRITE_ID,
} from "./bucket.js";
import { openS3Client } from "./s3-client.js";

const MAX_BATCH = 1000;

export async function openS3Bucket(address: BucketAddress, settings: StorageSettings): Promise<Bucket> {
  const { client, isAws } = await openS3Client(settings);
  const Bucket = address.bucket;
  const encryption = {
    ServerSideEncryption: settings.all.awsEncryption as s3.ServerSideEncryption | undefined,
    SSEKMSKeyId: settings.all.awsKmsKeyId,
  };
  // Directory buckets list in no order, and refuse StartAfter.
  const supportsStartAfter = !Bucket.endsWith("--x-s3");

  return {
    supportsStartAfter,
    supportsConditionalWrites: isAws,
    accessAdvice:
      "Check the AWS credentials (AWS_ACCESS_KEY_ID, AWS_PROFILE or a role) and their policy. Reading needs s3:ListBucket as well as s3:GetObject.",
    errorResponseOf,

    async get(
      Key: string,
      range: ByteRange | undefined,
      abortSignal: AbortSignal,
    ): Promise<AsyncIterable<Uint8Array>> {
      const command = new s3.GetObjectCommand({ Bucket, Key, Range: range && rangeHeader(range) });
      return (await client.send(command, { abortSignal })).Body as AsyncIterable<Uint8Array>;
    },

    async head(Key: string, abortSignal: AbortSignal): Promise<ObjectInfo> {
      const reply = await client.send(new s3.HeadObjectCommand({ Bucket, Key }), { abortSignal });
      return {
        key: Key,
        size: reply.ContentLength ?? 0,
        modifiedAt: reply.LastModified?.getTime() ?? 0,
        etag: reply.ETag,
        writeId: reply.Metadata?.[WRITE_ID],
      };
    },

    async list(query: PageQuery, abortSignal: AbortSignal): Promise<Page> {
      const command = new s3.ListObjectsV2Command({
        Bucket,
        Prefix: query.prefix,
        Delimiter: query.recursive ? undefined : "/",
        StartAfter: supportsStartAfter ? query.after : undefined,
        ContinuationToken: query.token,
        MaxKeys: query.limit,
        // XML cannot carry every character of a key.
        EncodingType: "url",
      });
      return pageOf(await client.send(command, { abortSignal }));
    },

    async put(
      Key: string,
      Body: Buffer,
      writeId: string | undefined,
      abortSignal: AbortSignal,
    ): Promise<void> {
      const condition = writeId && { IfNoneMatch: "*", Metadata: { [WRITE_ID]: writeId } };
      const command = new s3.PutObjectCommand({ Bucket, Key, Body, ...encryption, ...condition });
      await client.send(command, { abortSignal });
    },

    async startUpload(Key: string, _size: number, abortSignal: AbortSignal): Promise<MultipartUpload> {
      // Parts carry the SDK's default checksum, which the upload has to announce.
      const sendsChecksums = (await client.config.requestChecksumCalculation()) === "WHEN_SUPPORTED";
      const ChecksumAlgorithm = sendsChecksums ? "CRC32" : undefined;
      const command = new s3.CreateMultipartUploadCommand({ Bucket, Key, ChecksumAlgorithm, ...encryption });
      const { UploadId } = await client.send(command, { abortSignal });
      return multipartUpload(client, { Bucket, Key, UploadId });
    },

    async delete(Key: string, abortSignal: AbortSignal): Promise<void> {
      await client.send(new s3.DeleteObjectCommand({ Bucket, Key }), { abortSignal });
    },

    batch: {
      size: MAX_BATCH,
      async delete(keys: readonly string[], abortSignal: AbortSignal): Promise<string[]> {
        const command = new s3.DeleteObjectsCommand({
          Bucket,
          Delete: { Objects: keys.map((Key) => ({ Key })) },
        });
        const { Deleted = [] } = await client.send(command, { abortSignal });
        const gone = new Set(Deleted.map(({ Key }) => Key));
        return keys.filter((key) => !gone.has(key));
      },
    },
  };
}

function multipartUpload(client: s3.S3Client, target: s3.AbortMultipartUploadCommandInput): MultipartUpload {
  const Parts: s3.CompletedPart[] = [];
  return {
    sequential: false,
    async putPart({ index, bytes }: Part, abortSignal: AbortSignal): Promise<void> {
      const PartNumber = index + 1;
      const command = new s3.UploadPartCommand({ ...target, PartNumber, Body: bytes });
      const { ETag, ChecksumCRC32 } = await client.send(command, { abortSignal });
      Parts[index] = { PartNumber, ETag, ChecksumCRC32 };
    },
    async complete(abortSignal: AbortSignal): Promise<void> {
      const command = new s3.CompleteMultipartUploadCommand({ ...target, MultipartUpload: { Parts } });
      await client.send(command, { abortSignal });
    },
    async abort(abortSignal: AbortSignal): Promise<void> {
      await client.send(new s3.AbortMultipartUploadCommand(target), { abortSignal });
    },
  };
}

function pageOf(reply: s3.ListObjectsV2CommandOutput): Page {
  // A proxy's web page, or a truncated page with no token, must not pass for a full listing: commits would be missed.
  if (reply.IsTruncated === undefined || (reply.IsTruncated && !reply.NextContinuationToken)) {
    throw new Error("the reply is not an S3 listing");
  }
  const objects = (reply.Contents ?? []).map(({ Key = "", Size = 0, LastModified, ETag }) => ({
    key: reply.EncodingType === "url" ? decodeURIComponent(Key.replaceAll("+", " ")) : Key,
    size: Size,
    modifiedAt: LastModified?.getTime() ?? 0,
    etag: ETag,
  }));
  return { objects, token: reply.IsTruncated ? reply.NextContinuationToken : undefined };
}

function errorResponseOf(error: unknown): ErrorResponse | undefined {
  if (!(error instanceof Error)) return undefined;
  if (/^(?:Credentials|Token)ProviderError$/.test(error.name)) {
    // The SDK's message is left out, since it may quote what a credential process printed.
    return { status: 401, code: "no usable credentials were found" };
  }
  const status = (error as Partial<s3.S3ServiceException>).$metadata?.httpStatusCode;
  if (status === undefined || (status < 300 && !(error instanceof s3.S3ServiceException))) return undefined;
  // The reply to a HEAD has no body to explain it.
  return error.message === "UnknownError" ? { status } : { status, code: error.name, message: error.message };
}
