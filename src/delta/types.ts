// Delta's data types and schemas.

export type PrimitiveKind =
  | "boolean"
  | "byte"
  | "short"
  | "integer"
  | "long"
  | "float"
  | "double"
  | "string"
  | "binary"
  | "date"
  | "timestamp"
  | "timestamp_ntz"
  | "variant"
  | "void";

export interface PrimitiveType {
  readonly kind: PrimitiveKind;
}

export interface DecimalType {
  readonly kind: "decimal";
  readonly precision: number;
  readonly scale: number;
}

export interface ArrayType {
  readonly kind: "array";
  readonly element: DataType;
  readonly containsNull: boolean;
}

export interface MapType {
  readonly kind: "map";
  readonly key: DataType;
  readonly value: DataType;
  readonly valueContainsNull: boolean;
}

export interface StructType {
  readonly kind: "struct";
  readonly fields: readonly Field[];
}

export type DataType = PrimitiveType | DecimalType | ArrayType | MapType | StructType;

export interface Field {
  readonly name: string;
  readonly type: DataType;
  readonly nullable: boolean;
  /** As stored in the schema. Integers beyond 2^53 are bigints. */
  readonly metadata: Readonly<Record<string, unknown>>;
}

/** Column names match without regard to case, as everywhere in Delta. */
export function sameName(left: string, right: string): boolean {
  return left === right || left.toLowerCase() === right.toLowerCase();
}

export function findField(struct: StructType, name: string): Field | undefined {
  return struct.fields.find((field) => sameName(field.name, name));
}

/** The type in Spark's DDL, with Delta's names: `array<struct<id:long,tags:map<string,integer>>>`. */
export function formatType(type: DataType): string {
  switch (type.kind) {
    case "decimal":
      return `decimal(${type.precision},${type.scale})`;
    case "array":
      return `array<${formatType(type.element)}>`;
    case "map":
      return `map<${formatType(type.key)},${formatType(type.value)}>`;
    case "struct":
      return `struct<${type.fields.map((field) => `${formatName(field.name)}:${formatType(field.type)}`).join(",")}>`;
    default:
      return type.kind;
  }
}

/** A name for messages and manifests: back-quoted only when it is not a plain word. */
export function formatName(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) ? name : quoteName(name);
}

/** A name as Spark SQL, safe whatever it holds. */
export function quoteName(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

export function nullableField(name: string, type: DataType): Field {
  return { name, type, nullable: true, metadata: {} };
}
