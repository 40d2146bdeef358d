import type { ByteRange } from "../store.js";

export interface ObjectInfo {
  readonly key: string;
  readonly size: number;
  readonly modifiedAt: number;
  readonly etag: string | undefined;
  /** The `writeId` that created it. Listings leave it out. */
  readonly writeId?: string;
}

export interface PageQuery {
  readonly prefix: string;
  readonly recursive: boolean;
  /** A hint: keys up to this one may be left out. */
  readonly after?: string;
  readonly token?: string;
  readonly limit?: number;
}

export interface Page {
  readonly objects: readonly ObjectInfo[];
  /** Absent on the last page. */
  readonly token: string | undefined;
}

export interface Part {
  readonly index: number;
  readonly offset: number;
  readonly bytes: Buffer;
}

export interface MultipartUpload {
  /** Whether a part must wait for the one before it. */
  readonly sequential: boolean;
  putPart(part: Part, signal: AbortSignal): Promise<void>;
  /** Absent where the last part finishes the upload. */
  complete?(signal: AbortSignal): Promise<void>;
  /** Absent where the store expires unfinished parts itself. */
  abort?(signal: AbortSignal): Promise<void>;
}

/** The server's error response. It is used in place of the SDK's error, which holds the signed request. */
export interface ErrorResponse {
  /** 401 also stands for credentials that could not be found. */
  readonly status: number;
  readonly code?: string;
  readonly message?: string;
}

/** The metadata key of a `writeId`. Azure allows no punctuation in it. */
export const WRITE_ID: string = "deltaformwrite";

/**
 * One provider's API. Each call sends one request and never retries it, because BucketStore must know of every
 * attempt that may have reached the server.
 */
export interface Bucket {
  /** Whether listings come in key order and obey `after`. */
  readonly supportsStartAfter: boolean;
  /** False for an endpoint that might ignore put-if-absent, which BucketStore then tests before it commits. */
  readonly supportsConditionalWrites: boolean;
  /** What to check when access is denied. */
  readonly accessAdvice: string;

  get(key: string, range: ByteRange | undefined, signal: AbortSignal): Promise<AsyncIterable<Uint8Array>>;
  head(key: string, signal: AbortSignal): Promise<ObjectInfo>;
  list(query: PageQuery, signal: AbortSignal): Promise<Page>;
  /** With a `writeId`, it writes only if the key does not exist, and stores the id in the object's metadata. */
  put(key: string, body: Buffer, writeId: string | undefined, signal: AbortSignal): Promise<void>;
  startUpload(key: string, size: number, signal: AbortSignal): Promise<MultipartUpload>;
  delete(key: string, signal: AbortSignal): Promise<void>;
  readonly batch?: {
    readonly size: number;
    /** Returns the keys that are not known to be gone. */
    delete(keys: readonly string[], signal: AbortSignal): Promise<readonly string[]>;
  };
  /** Undefined for a network error or a time-out, where the server did not answer. */
  errorResponseOf(error: unknown): ErrorResponse | undefined;
}

export function rangeHeader(range: ByteRange): string {
  return `bytes=${range.start}-${range.end - 1}`;
}
