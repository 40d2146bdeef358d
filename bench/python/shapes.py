"""Makes tables and sources of awkward shapes, and checks the tables made from them. Takes a function's name and JSON arguments."""

import csv
import hashlib
import json
import random
import sys

import pyarrow as pa
import pyarrow.parquet as pq
from deltalake import DeltaTable, WriterProperties, write_deltalake

LONG_ROWS_PER_GROUP = 16


def wide_row(columns, key, seed):
    kinds = [key + seed, f"text {key + seed}", key + seed + 0.5]
    return {"id": key, **{f"c{index}": kinds[index % 3] for index in range(1, columns)}}


def long_row(length, key, seed):
    piece = random.Random(f"{key} {seed}").randbytes(512).hex()
    return {"id": key, "text": (piece * (length // len(piece) + 1))[:length]}


def rows_of(shape, size, runs):
    """`runs` are ranges of keys, each with a seed for the other columns: [start, stop, step, seed]."""
    for start, stop, step, seed in runs:
        for key in range(start, stop, step):
            if shape == "repeated":
                yield {"id": None if key % 2 else 7, "text": f"{key} {seed}"}
            else:
                yield (wide_row if shape == "wide" else long_row)(size, key, seed)


def file(path, **rows):
    found = list(rows_of(**rows))
    if path.endswith(".parquet"):
        group = LONG_ROWS_PER_GROUP if rows["shape"] == "long" else None
        return pq.write_table(pa.Table.from_pylist(found), path, row_group_size=group)
    with open(path, "w", newline="") as output:
        if path.endswith(".jsonl"):
            return output.writelines(json.dumps(row) + "\n" for row in found)
        writer = csv.DictWriter(output, found[0].keys())
        writer.writeheader()
        writer.writerows(found)


def table(location, shape, size, runs):
    """A table written by delta-rs, with a file for each run."""
    group = LONG_ROWS_PER_GROUP if shape == "long" else None
    for run in runs:
        rows = pa.Table.from_pylist(list(rows_of(shape, size, [run])))
        properties = WriterProperties(compression="SNAPPY", max_row_group_size=group)
        write_deltalake(location, rows, mode="append", writer_properties=properties)


def check(location, **rows):
    """Fails unless the files that delta-rs finds in the table hold just these rows."""

    def digests(found):
        return sorted(hashlib.md5(json.dumps(row, sort_keys=True).encode()).digest() for row in found)

    files = [pq.ParquetFile(path) for path in DeltaTable(location).file_uris()]
    stored = (row for each in files for batch in each.iter_batches(LONG_ROWS_PER_GROUP) for row in batch.to_pylist())
    if digests(stored) != digests(rows_of(**rows)):
        sys.exit(f"{location} holds other rows than it should.")


globals()[sys.argv[1]](**json.loads(sys.argv[2]))
