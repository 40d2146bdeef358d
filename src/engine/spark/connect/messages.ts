// The part of the Spark Connect protocol that deltaform speaks. Only field numbers and types reach the wire.
import protobuf from "protobufjs";

// proto2, so that a zero, false or empty string that is set is also sent, as a member of a oneof must be.
const DECLARATIONS = `
syntax = "proto2";
message Empty {}
message User { optional string id = 1; }
message Pair { optional string key = 1; optional string value = 2; }

message Plan { optional Relation relation = 1; optional Command command = 2; }
message Relation {
  optional Read read = 2; optional Sql sql = 10; optional LocalRows localRows = 11; optional Kept kept = 37;
}
message Kept { optional string id = 1; }
message Sql { optional string text = 1; }
message Read { optional DataSource source = 2; }
message DataSource {
  optional string format = 1; optional string schema = 2; map<string, string> options = 3; repeated string paths = 4;
}
message LocalRows { optional bytes arrow = 1; optional string schema = 2; }
message Command { optional Write write = 2; optional View view = 3; optional Checkpoint checkpoint = 14; }
message Checkpoint { optional Relation input = 1; optional bool local = 2; optional bool eager = 3; }
message CheckpointResult { optional Kept kept = 1; }
message View { optional Relation input = 1; optional string name = 2; optional bool replace = 4; }
message Write {
  optional Relation input = 1; optional string format = 2; optional string path = 3; optional int32 mode = 5;
  map<string, string> options = 9;
}

message ExecutePlanRequest {
  optional string session = 1; optional User user = 2; optional Plan plan = 3; optional string client = 4;
  repeated RequestOption options = 5; optional string operation = 6; optional string serverSession = 8;
}
message RequestOption { optional Reattachable reattach = 1; }
message Reattachable { optional bool reattachable = 1; }
message ReattachExecuteRequest {
  optional string session = 1; optional User user = 2; optional string operation = 3; optional string client = 4;
  optional string lastResponse = 5; optional string serverSession = 6;
}
message ExecutionResponse {
  optional ArrowBatch batch = 2; optional string id = 13; optional Empty complete = 14;
  optional string serverSession = 15; optional Progress progress = 18; optional CheckpointResult checkpoint = 19;
}
message ArrowBatch { optional bytes data = 2; }
message Progress { repeated Stage stages = 1; }
message Stage { optional int64 tasks = 2; optional int64 tasksDone = 3; optional int64 bytesRead = 4; }

message ReleaseExecuteRequest {
  optional string session = 1; optional User user = 2; optional string operation = 3; optional string client = 4;
  optional Empty all = 5; optional ReleaseUntil until = 6;
}
message ReleaseUntil { optional string response = 1; }
message InterruptRequest {
  optional string session = 1; optional User user = 2; optional string client = 3; optional int32 kind = 4;
  optional string operation = 6;
}
message ReleaseSessionRequest { optional string session = 1; optional User user = 2; optional string client = 3; }

message ConfigRequest {
  optional string session = 1; optional User user = 2; optional ConfigOperation operation = 3;
  optional string client = 4; optional string serverSession = 8;
}
message ConfigOperation { optional Pairs set = 1; optional Keys get = 4; optional Keys unset = 6; }
message Pairs { repeated Pair pairs = 1; }
message Keys { repeated string keys = 1; }
message ConfigResponse { repeated Pair pairs = 2; optional string serverSession = 4; }

message AnalyzePlanRequest {
  optional string session = 1; optional User user = 2; optional string client = 3; optional SchemaOf schemaOf = 4;
  optional string serverSession = 17;
}
message SchemaOf { optional Plan plan = 1; }
message AnalyzePlanResponse { optional Schema schema = 2; }
message Schema { optional DataType type = 1; }
message DataType {
  optional Empty void = 1; optional Empty binary = 2; optional Empty boolean = 3; optional Empty byte = 4;
  optional Empty short = 5; optional Empty integer = 6; optional Empty long = 7; optional Empty float = 8;
  optional Empty double = 9; optional Decimal decimal = 10; optional Empty string = 11; optional Empty char = 12;
  optional Empty varchar = 13; optional Empty date = 14; optional Empty timestamp = 15;
  optional Empty timestamp_ntz = 16; optional ArrayType array = 20; optional StructType struct = 21;
  optional MapType map = 22; optional Empty variant = 25;
}
message Decimal { optional int32 scale = 1; optional int32 precision = 2; }
message ArrayType { optional DataType element = 1; }
message MapType { optional DataType key = 1; optional DataType value = 2; }
message StructType { repeated StructField fields = 1; }
message StructField { optional string name = 1; optional DataType type = 2; }

message FetchErrorDetailsRequest {
  optional string session = 1; optional User user = 2; optional string error = 3; optional string client = 4;
}
message FetchErrorDetailsResponse { repeated Failure failures = 2; }
message Failure { repeated string classes = 1; optional string message = 2; optional Condition condition = 5; }
message Condition { optional string name = 1; map<string, string> parameters = 2; }

// google.rpc.Status and ErrorInfo, which a failed call carries in its trailers.
message Status { repeated Detail details = 3; }
message Detail { optional string type = 1; optional bytes value = 2; }
message ErrorInfo { optional string reason = 1; map<string, string> metadata = 3; }
`;

const { root } = protobuf.parse(DECLARATIONS, { keepCase: true });

export function encode(type: string, message: object): Buffer {
  const bytes = root.lookupType(type).encode(message).finish();
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** A field that was not sent is absent, or empty if it is a list or a map. */
export function decode<Message>(type: string, bytes: Uint8Array): Message {
  const declared = root.lookupType(type);
  return declared.toObject(declared.decode(bytes), { longs: Number, arrays: true, objects: true }) as Message;
}

export type Options = Readonly<Record<string, string>>;

export type WireRelation =
  | { readonly sql: { readonly text: string } }
  | { readonly kept: { readonly id: string } }
  | { readonly read: { readonly source: DataSource } }
  | { readonly localRows: { readonly arrow: Uint8Array; readonly schema?: string } };

export interface DataSource {
  readonly format: string;
  readonly paths: readonly string[];
  readonly schema?: string;
  readonly options?: Options;
}

export const SAVE_MODES = { append: 1, overwrite: 2 } as const;

export interface WriteCommand {
  readonly input: WireRelation;
  readonly format: string;
  readonly path: string;
  readonly mode: (typeof SAVE_MODES)[keyof typeof SAVE_MODES];
  readonly options?: Options;
}

export type Command =
  | { readonly write: WriteCommand }
  | { readonly checkpoint: { readonly input: WireRelation; readonly local: true; readonly eager: true } }
  | { readonly view: { readonly input: WireRelation; readonly name: string; readonly replace: true } };

export type Plan = { readonly relation: WireRelation } | { readonly command: Command };

export interface ExecutionResponse {
  readonly id?: string;
  readonly serverSession?: string;
  readonly batch?: { readonly data: Uint8Array };
  readonly complete?: object;
  readonly checkpoint?: WireRelation;
  readonly progress?: { readonly stages: readonly Partial<StatementProgress>[] };
}

export interface StatementProgress {
  readonly tasks: number;
  readonly tasksDone: number;
  readonly bytesRead: number;
}

/** The one key that is set names the type. No key is set for a type that Delta cannot store. */
export interface WireType {
  readonly decimal?: { readonly precision?: number; readonly scale?: number };
  readonly array?: { readonly element: WireType };
  readonly map?: { readonly key: WireType; readonly value: WireType };
  readonly struct?: { readonly fields: readonly { readonly name?: string; readonly type: WireType }[] };
}

export interface Failure {
  /** The exception's class, then those that it extends. */
  readonly classes: readonly string[];
  readonly message?: string;
  readonly condition?: { readonly name?: string; readonly parameters: Options };
}
