// Files that DuckDB reads only from a copy with plain pages and short row groups. pyarrow writes them, and delta-rs
// reads the table that they are loaded into.
import { join } from "node:path";
import { expect, test } from "vitest";
import { job, localProject, table } from "../support/project.js";
import { deltaRs } from "./support/peers.js";

const ROWS = `
import pyarrow as pa, pyarrow.parquet as pq, random, datetime
from decimal import Decimal
def rows(count, length):
    r = random.Random(1)
    some = lambda make: [None if r.random() < 0.2 else make(i) for i in range(count)]
    text = lambda i: (r.randbytes(40).hex() * (length // 80 + 1))[: length - i % 7]
    return pa.table({
        "id": pa.array(range(count), pa.int64()),
        "text": some(text),
        "price": pa.array(some(lambda i: Decimal(r.randrange(-10**11, 10**11)) / 100), pa.decimal128(12, 2)),
        "small": pa.array(some(lambda i: r.randrange(-2**31, 2**31)), pa.int32()),
        "ratio": some(lambda i: r.random()),
        "flag": some(lambda i: i % 3 == 0),
        "at": pa.array(some(lambda i: r.randrange(10**15)), pa.timestamp("us", "UTC")),
        "items": some(lambda i: [{"n": n or None, "tags": ["a", None][:n]} for n in range(i % 4)]),
    })
`;

async function loadsExactly(count: number, length: number, options: string, memoryLimit?: number) {
  const project = localProject().declare(
    table("t"),
    job("load", { target: "t", mode: "append", source: { path: "a.parquet" } }),
  );
  const args = { path: join(project.folder, "a.parquet"), table: project.location("t"), count, length };
  await deltaRs.python(
    `${ROWS}\npq.write_table(rows(args["count"], args["length"]), args["path"], ${options})`,
    args,
  );
  await project.settle({ memoryLimit });
  const differing = await deltaRs.python(
    `${ROWS}
from deltalake import DeltaTable
found = DeltaTable(args["table"]).to_pyarrow_table().sort_by("id")
wanted = rows(args["count"], args["length"])
result = [name for name in wanted.column_names if found[name].to_pylist() != wanted[name].to_pylist()]`,
    args,
  );
  expect(differing).toEqual([]);
}

test.each([
  "",
  'compression="zstd", data_page_version="2.0"',
  'compression="gzip", use_dictionary=False, use_deprecated_int96_timestamps=True',
  'compression="lz4", write_batch_size=16, row_group_size=2400',
])("a row group that is larger than the memory limit loads exactly (%s)", (options) =>
  loadsExactly(3500, 50_000, options, 128 * 2 ** 20),
);

test.each([
  [3, ""],
  [5000, 'data_page_version="2.0", data_page_size=2000, row_group_size=3000'],
])("%i decimals in the BYTE_STREAM_SPLIT encoding load exactly (%s)", (count, options) =>
  loadsExactly(
    count,
    20,
    `use_dictionary=False, column_encoding={"price": "BYTE_STREAM_SPLIT", "ratio": "BYTE_STREAM_SPLIT",
      "small": "DELTA_BINARY_PACKED", "text": "DELTA_BYTE_ARRAY"}, ${options}`,
  ),
);
