// Hashes, and text for bytes.
import { hashInput } from "../duckdb/hash-input.js";
import { crc32, murmur3, xxHash64 } from "../duckdb/hashes.js";
import type { SqlFunction } from "../typing/call.js";
import { BINARY, describeType, INTEGER, isNumeric, LONG, type SqlType, STRING } from "../typing/sql-type.js";
import { type Emit, operation } from "../typing/typed.js";
import { type Functions, named, native, signature } from "./define.js";

const sha2: SqlFunction = (call) => {
  call.arity(2);
  if (![0, 256].includes(call.integer(1, "number of bits"))) throw call.unsupported("except with 256 bits");
  return signature([BINARY], STRING, native("sha256"))(call.with(call.arg(0)));
};

function hashOfValues(result: SqlType, hash: Emit): SqlFunction {
  return (call) => {
    call.arity(1, Infinity);
    const inputs = call.args.map(({ type }) => {
      const input = hashInput(type);
      if (!input) throw call.unsupported(`for ${describeType(type)}`, "Cast the value to a string.");
      return input;
    });
    return operation(result, call.args, (...args) =>
      hash(`flatten([${args.map((sql, index) => inputs[index]?.(sql)).join(", ")}])`),
    );
  };
}

function utf8Only(definition: SqlFunction): SqlFunction {
  return (call) => {
    call.arity(2);
    if (call.text(1, "character set").toUpperCase() !== "UTF-8") throw call.unsupported("except for UTF-8");
    return definition(call.with(call.arg(0)));
  };
}

export const ENCODINGS: Functions = {
  md5: signature([BINARY], STRING, native("md5")),
  ...named("sha1 sha", signature([BINARY], STRING, native("sha1"))),
  sha2,
  hash: hashOfValues(INTEGER, murmur3),
  xxhash64: hashOfValues(LONG, xxHash64),
  crc32: signature([BINARY], LONG, crc32),
  hex: (call) => signature([isNumeric(call.arg(0).type) ? LONG : BINARY], STRING, native("hex"))(call),
  bin: signature([LONG], STRING, native("bin")),
  unhex: signature(
    [STRING],
    BINARY,
    (text) => `CASE WHEN regexp_full_match(${text}, '[0-9a-fA-F]*') THEN unhex(${text}) END`,
  ),
  // Spark breaks the text into lines, as MIME does.
  base64: signature([BINARY], STRING, (bytes) => {
    const lines = String.raw`regexp_replace(to_base64(${bytes}), '(.{76})', '\1' || chr(13) || chr(10), 'g')`;
    return `rtrim(${lines}, chr(13) || chr(10))`;
  }),
  encode: utf8Only((call) => call.cast(call.argAs(0, STRING), BINARY)),
  decode: utf8Only((call) => call.cast(call.argAs(0, BINARY), STRING)),
};
