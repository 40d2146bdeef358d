// A variant as Spark prints it. DuckDB's JSON does not tell a decimal from a double, or bytes and times from strings,
// so the type of each scalar is read from the variant's bytes:
// https://github.com/apache/parquet-format/blob/master/VariantEncoding.md
import { duckString } from "../../duckdb-text.js";
import { castSql, DATE, DOUBLE, type SqlType, TIMESTAMP, TIMESTAMP_NTZ } from "../../typing/sql-type.js";
import { bind, lambda2 } from "../sharing.js";
import { formatText } from "../to-text.js";
import { floatingJson, joined, quoted, STRING_TOKEN } from "./json-text.js";
import { variantParts } from "./parse-variant.js";

const TYPE_IDS = {
  double: 7,
  decimals: [8, 9, 10],
  date: 11,
  timestamp: 12,
  ntz: 13,
  float: 14,
  binary: 15,
  string: 16,
};
/** By type id. Bytes and long strings also have as many as these four count. */
const BYTES_AFTER_HEADER = [0, 0, 0, 1, 2, 4, 8, 8, 5, 9, 17, 4, 8, 8, 4, 4, 4, 8, 8, 8, 16];
const BASIC_TYPES = { primitive: 0, shortString: 1, object: 2 };

/** Each match is one scalar, with the brackets and key before it. */
const SCALARS = String.raw`((?:[{}\[\],]|${STRING_TOKEN}:)*)(${STRING_TOKEN}|[^{}\[\],]*)`;

export function variantJson(sql: string): string {
  const forms = bind(
    `variant_normalize(${sql})`,
    (variant) =>
      `{'json': CAST(CAST(${variant} AS JSON) AS VARCHAR), 'bytes': (${variantParts(variant)}).value}`,
  );
  const typed = bind(
    forms,
    (form) => `{'json': ${form}.json, 'types': ${scalarTypes(`${form}.bytes`, `${form}.json`)}}`,
  );
  return bind(typed, (form) => {
    const print = lambda2(
      (part, index) => `${part}.before || ${scalarJson(`${part}.scalar`, `${form}.types[${index}]`)}`,
    );
    const parts = `regexp_extract_all(${form}.json, ${duckString(SCALARS)}, ['before', 'scalar'])`;
    return joined(`list_transform(${parts}, ${print})`);
  });
}

export function withoutTrailingZeros(decimal: string): string {
  return `CASE WHEN contains(${decimal}, '.') THEN rtrim(rtrim(${decimal}, '0'), '.') ELSE ${decimal} END`;
}

function scalarJson(json: string, typeId: string): string {
  const as = (type: SqlType): string => castSql(`trim(${json}, '"')`, type);
  const floating = (type: SqlType): string => floatingJson(as(type), type);
  const moment = (type: SqlType, zone: string = ""): string =>
    quoted(`${formatText(as(type), type)} || '${zone}'`);
  const cases: [number | number[], string][] = [
    [TYPE_IDS.decimals, withoutTrailingZeros(json)],
    [TYPE_IDS.double, floating(DOUBLE)],
    [TYPE_IDS.float, floating({ kind: "float" })],
    [TYPE_IDS.date, moment(DATE)],
    [TYPE_IDS.timestamp, moment(TIMESTAMP, "+00:00")],
    [TYPE_IDS.ntz, moment(TIMESTAMP_NTZ)],
    [TYPE_IDS.binary, quoted(`to_base64(CAST(json_extract_string(${json}, '$') AS BLOB))`)],
  ];
  return `CASE ${cases.map(([ids, sql]) => `WHEN ${typeId} IN (${ids}) THEN ${sql}`).join(" ")} ELSE ${json} END`;
}

/** A list of the scalars' type ids. DuckDB writes the values one after another, in the order of their JSON. */
function scalarTypes(bytes: string, json: string): string {
  const mostValues = String.raw`len(regexp_split_to_array(${json}, '[{\[,]'))`;
  const step = lambda2(
    (seen) =>
      `CASE WHEN ${seen}.next > octet_length(${bytes}) THEN ${seen} ELSE ${afterValue(bytes, seen)} END`,
  );
  return `list_reduce(range(${mostValues}), ${step}, {'next': CAST(1 AS BIGINT), 'types': CAST([] AS UTINYINT[])}).types`;
}

/** Steps over a scalar, or over the header of an object or array to its first value. */
function afterValue(bytes: string, seen: string): string {
  const byte = (offset: number): string =>
    `CAST('0x' || hex(${bytes}[${seen}.next + ${offset}:${seen}.next + ${offset}]) AS BIGINT)`;
  const fourBytes = `(${[1, 2, 3, 4].map((offset) => `${byte(offset)} * ${256 ** (offset - 1)}`).join(" + ")})`;
  return bind(byte(0), (header) => {
    const [basic, detail] = [`(${header} & 3)`, `(${header} >> 2)`];
    const after = (size: string, types: string): string =>
      `{'next': ${seen}.next + 1 + ${size}, 'types': ${types}}`;
    const scalar = (size: string, id: string | number): string =>
      after(size, `list_append(${seen}.types, CAST(${id} AS UTINYINT))`);
    const primitiveSize = `[${BYTES_AFTER_HEADER}][${detail} + 1] + CASE WHEN ${detail} IN (${TYPE_IDS.binary}, ${TYPE_IDS.string}) THEN ${fourBytes} ELSE 0 END`;
    const container = (largeBit: number, idSize: string): string => {
      const offsetSize = `((${detail} & 3) + 1)`;
      const entrySize = `(${offsetSize} + ${idSize})`;
      const entries = `CASE WHEN ${detail} & ${largeBit} > 0 THEN 4 + ${fourBytes} * ${entrySize} ELSE 1 + ${byte(1)} * ${entrySize} END`;
      return after(`${entries} + ${offsetSize}`, `${seen}.types`);
    };
    return (
      `CASE ${basic} WHEN ${BASIC_TYPES.primitive} THEN ${scalar(primitiveSize, detail)} ` +
      `WHEN ${BASIC_TYPES.shortString} THEN ${scalar(detail, TYPE_IDS.string)} ` +
      `WHEN ${BASIC_TYPES.object} THEN ${container(16, `((${detail} >> 2) & 3) + 1`)} ELSE ${container(4, "0")} END`
    );
  });
}
