// The least that a load can cost: one DuckDB COPY, with no log, checks or flush.
import { DuckDBInstance } from "@duckdb/node-api";

const connection = await (await DuckDBInstance.create()).connect();
await connection.run("SET preserve_insertion_order = false");
await connection.run(`COPY (${process.argv[2]}) TO 'rows.parquet' (COMPRESSION snappy)`);
