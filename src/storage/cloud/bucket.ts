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
  finish?(signal: AbortSignal): Promise<void>;
  /** Absent where the store expires unfinished parts itself. */
  abandon?(signal: AbortSignal): Promise<void>;
}

/** What a store answered, in place of the SDK's error, which holds the signed request. */
export interface Refusal {
  /** 401 also stands for credentials that could not be found. */
  readonly status: number;
  readonly code?: string;
  readonly message?: string;
}

/** The metadata key of a `writeId`. Azure allows no punctuation in it. */
export const WRITE_ID: string = "deltaformwrite";

/** One request a call, with no retries: BucketStore has to know of each attempt that may have landed. */
export interface Bucket {
  /** Whether listings come in key order and obey `after`. */
  readonly seeks: boolean;
  /** False for an endpoint that might ignore the condition on a write. */
  readonly honoursConditions: boolean;
  /** What to check when access is denied. */
  readonly accessAdvice: string;

  get(key: string, range: ByteRange | undefined, signal: AbortSignal): Promise<AsyncIterable<Uint8Array>>;
  head(key: string, signal: AbortSignal): Promise<ObjectInfo>;
  list(query: PageQuery, signal: AbortSignal): Promise<Page>;
  /** With a `writeId`, only if the key is free, and the object is tagged with it. */
  put(key: string, body: Buffer, writeId: string | undefined, signal: AbortSignal): Promise<void>;
  startUpload(key: string, size: number, signal: AbortSignal): Promise<MultipartUpload>;
  delete(key: string, signal: AbortSignal): Promise<void>;
  readonly batch?: {
    readonly size: number;
    /** Returns the keys that are not known to be gone. */
    delete(keys: readonly string[], signal: AbortSignal): Promise<readonly string[]>;
  };
  /** Undefined when the store gave no answer. */
  refusalOf(error: unknown): Refusal | undefined;
}

export function rangeHeader(range: ByteRange): string {
  return `bytes=${range.start}-${range.end - 1}`;
}
