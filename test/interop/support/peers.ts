import { randomUUID } from "node:crypto";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { isSafeNumber, parse } from "lossless-json";
import { inject } from "vitest";

/** JSON with every digit kept: what a double cannot hold becomes a bigint or, with a fraction, a string. */
export function parseExactly(json: string) {
  return parse(json, null, (digits) => {
    if (isSafeNumber(digits)) return Number(digits);
    return /^-?\d+$/.test(digits) ? BigInt(digits) : digits;
  });
}

export async function call(url: string, body: object) {
  // Not fetch, which gives up after five minutes: Spark's first start downloads its jars.
  const reply = await new Promise<string>((resolve, reject) => {
    request(url, { method: "POST" }, (response) => resolve(text(response)))
      .on("error", reject)
      .end(JSON.stringify(body));
  });
  const { result, error } = parseExactly(reply);
  if (error) throw new Error(error);
  return result;
}

// One session for each test file.
const session = randomUUID();

export const spark = {
  /** Runs Python that sees `spark` and `args`, and returns what it assigns to `result`. */
  python(code: string, args?: unknown) {
    return call(inject("peers").spark, { code, args, session });
  },

  /** Runs the statements in order, and returns the last one's rows as Spark's `to_json` writes them. */
  async sql(...statements: string[]) {
    const lines = await spark.python(
      `
      from pyspark.sql import functions as F
      options = {
          "ignoreNullFields": "false",
          "timestampFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX",
          "timestampNTZFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
      }
      for statement in args:
          frame = spark.sql(statement)
      rows = frame.select(F.to_json(F.struct("*"), options)).collect() if frame.columns else []
      result = [row[0] for row in rows]
      `,
      statements,
    );
    return lines.map(parseExactly);
  },
};

/** A table's location as Spark SQL. */
export function sparkTable(location: string) {
  return `delta.\`${location.replaceAll("`", "``")}\``;
}

export const deltaRs = {
  /** Runs Python that sees `args` and can import deltalake and pyarrow; returns its `result`. */
  python(code: string, args?: unknown) {
    return call(inject("peers").deltaRs, { code, args });
  },

  /** Queries the table as `t`. Values that JSON lacks come as Python prints them. */
  query(location: string, sql = "SELECT * FROM t", version?: number) {
    return deltaRs.python(
      `
      import pyarrow
      from deltalake import DeltaTable, QueryBuilder
      table = DeltaTable(args["location"], version=args.get("version"))
      result = pyarrow.table(QueryBuilder().register("t", table).execute(args["sql"]).read_all()).to_pylist()
      `,
      { location, sql, version },
    );
  },
};
