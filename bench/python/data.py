"""Makes the benchmark's tables and sources, and sums up their rows. Takes a function's name and JSON arguments."""

import json
import sys

import duckdb
import pyarrow as pa
from deltalake import DeltaTable, QueryBuilder, WriterProperties, write_deltalake

database = duckdb.connect(config={"autoinstall_known_extensions": False})
database.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")


def table(location, files, partition_by=None):
    """A table written by delta-rs, with a commit for each query in `files`."""
    target = location
    for query in files:
        write_deltalake(
            target,
            database.sql(query).to_arrow_table(),
            mode="append",
            partition_by=partition_by,
            target_file_size=2**31,
            writer_properties=WriterProperties(compression="SNAPPY"),
        )
        if target is location:
            target = DeltaTable(location)


def set_properties(location, properties):
    DeltaTable(location).alter.set_table_properties(properties)


def file(path, query):
    database.sql(query).write_csv(path) if path.endswith(".csv") else database.sql(query).write_parquet(path)


def digest(location=None, query="FROM delta"):
    """The count of a query's rows and the sum of their hashes. `delta` is the table, as delta-rs reads it."""
    if location:
        rows = QueryBuilder().register("t", DeltaTable(location)).execute("SELECT * FROM t")
        database.register("delta", pa.RecordBatchReader.from_stream(rows))
    relation = database.sql(query)
    columns = ", ".join(f'"{name}"' for name in sorted(relation.columns))
    print(*relation.aggregate(f"count(*), sum(hash({columns}))").fetchall()[0], columns)


# The arguments come in a file, as those of a thousand queries pass the limit of a command line.
with open(sys.argv[2]) as arguments:
    globals()[sys.argv[1]](**json.load(arguments))
