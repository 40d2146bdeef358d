import { createHash, randomUUID } from "node:crypto";
import { json, text } from "node:stream/consumers";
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
import { type GcsClient, GcsError, type GcsRequest, openGcsClient } from "./gcs-client.js";

interface GcsObject {
  readonly name: string;
  readonly size?: string;
  readonly timeCreated: string;
  readonly generation: string;
  readonly md5Hash?: string;
  readonly metadata?: Readonly<Record<string, string>>;
}

interface GcsListing {
  readonly items?: readonly GcsObject[];
  readonly nextPageToken?: string;
}

export async function openGcsBucket(address: BucketAddress, settings: StorageSettings): Promise<Bucket> {
  const client = await openGcsClient(settings);
  const objects = `/storage/v1/b/${encodeURIComponent(address.bucket)}/o`;
  const pathOf = (key: string): string => `${objects}/${encodeURIComponent(key)}`;
  const call = async <T>(request: GcsRequest, signal: AbortSignal): Promise<T> =>
    (await json((await client.send(request, signal)).data)) as T;

  return {
    supportsStartAfter: true,
    supportsConditionalWrites: client.isGoogle,
    accessAdvice:
      "Check the Google credentials (GOOGLE_APPLICATION_CREDENTIALS or gcloud's application default) and their Storage Object role.",
    errorResponseOf: (error: unknown): ErrorResponse | undefined =>
      error instanceof GcsError ? error.response : undefined,

    async get(
      key: string,
      range: ByteRange | undefined,
      signal: AbortSignal,
    ): Promise<AsyncIterable<Uint8Array>> {
      const headers = { "accept-encoding": "gzip", ...(range && { range: rangeHeader(range) }) };
      const request = { path: `/download${pathOf(key)}`, query: { alt: "media" }, headers };
      return (await client.send(request, signal)).data;
    },

    async head(key: string, signal: AbortSignal): Promise<ObjectInfo> {
      return infoOf(await call<GcsObject>({ path: pathOf(key) }, signal));
    },

    async list(
      { prefix, recursive, after, token, limit = 1000 }: PageQuery,
      signal: AbortSignal,
    ): Promise<Page> {
      const query = {
        prefix,
        delimiter: recursive ? undefined : "/",
        startOffset: after,
        pageToken: token,
        maxResults: limit,
        fields: "nextPageToken,items(name,size,timeCreated,generation,md5Hash)",
      };
      const { items = [], nextPageToken } = await call<GcsListing>({ path: objects, query }, signal);
      return { objects: items.map(infoOf), token: nextPageToken || undefined };
    },

    async put(name: string, bytes: Buffer, writeId: string | undefined, signal: AbortSignal): Promise<void> {
      const md5Hash = createHash("md5").update(bytes).digest("base64");
      const resource = { name, md5Hash, ...(writeId && { metadata: { [WRITE_ID]: writeId } }) };
      const query = { uploadType: "multipart", ifGenerationMatch: writeId ? 0 : undefined };
      await call({ method: "POST", path: `/upload${objects}`, query, ...multipart(resource, bytes) }, signal);
    },

    async startUpload(name: string, size: number, signal: AbortSignal): Promise<MultipartUpload> {
      const target = { path: `/upload${objects}`, query: { uploadType: "resumable", name } };
      const content = {
        headers: { "content-type": "application/json" },
        body: Buffer.from(JSON.stringify({ name })),
      };
      const reply = await client.send({ method: "POST", ...target, ...content }, signal);
      await text(reply.data);
      const query = Object.fromEntries(new URL(reply.headers.get("location") ?? "").searchParams);
      return resumableUpload(client, { path: target.path, query }, size);
    },

    async delete(key: string, signal: AbortSignal): Promise<void> {
      await text((await client.send({ method: "DELETE", path: pathOf(key) }, signal)).data);
    },
  };
}

function multipart(resource: object, bytes: Buffer): Pick<GcsRequest, "headers" | "body"> {
  const boundary = randomUUID();
  const opening = (type: string): string => `--${boundary}\r\nContent-Type: ${type}\r\n\r\n`;
  const head = `${opening("application/json")}${JSON.stringify(resource)}\r\n${opening("application/octet-stream")}`;
  return {
    headers: { "content-type": `multipart/related; boundary=${boundary}` },
    body: Buffer.concat([Buffer.from(head), bytes, Buffer.from(`\r\n--${boundary}--`)]),
  };
}

function resumableUpload(client: GcsClient, session: GcsRequest, size: number): MultipartUpload {
  return {
    sequential: true,
    async putPart({ offset, bytes }: Part, signal: AbortSignal): Promise<void> {
      const last = offset + bytes.length - 1;
      const headers = { "content-range": `bytes ${offset}-${last}/${size}` };
      const reply = await client.send({ ...session, method: "PUT", headers, body: bytes }, signal);
      const answer = await text(reply.data);
      const kept =
        reply.status === 308
          ? Number(reply.headers.get("range")?.split("-")[1]) + 1
          : Number((JSON.parse(answer) as GcsObject).size);
      // The server may keep only the start of a part. The retry sends it all, and the overlap is ignored.
      if (kept !== last + 1) throw new Error(`the server kept ${kept} bytes of ${last + 1}`);
    },
  };
}

function infoOf(object: GcsObject): ObjectInfo {
  return {
    key: object.name,
    size: Number(object.size ?? 0),
    // `updated` and `etag` also change with an object's metadata or storage class.
    modifiedAt: Date.parse(object.timeCreated),
    etag: object.md5Hash ?? object.generation,
    writeId: object.metadata?.[WRITE_ID],
  };
}
