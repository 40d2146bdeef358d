"""The jobs as a user of delta-rs would script them. Takes a function's name and its arguments."""

import sys

from deltalake import DeltaTable, WriterProperties, write_deltalake

SNAPPY = WriterProperties(compression="SNAPPY")
FILE_SIZE = 2**30


def merge(table, source, predicate):
    return table.merge(source, predicate, source_alias="s", target_alias="t", writer_properties=SNAPPY)


def upsert(location, source, *keys):
    import pyarrow.parquet as pq

    predicate = " AND ".join(f"t.{key} = s.{key}" for key in keys)
    merger = merge(DeltaTable(location), pq.read_table(source), predicate)
    merger.when_matched_update_all().when_not_matched_insert_all().execute()


def scd2(location, source):
    """The staged merge: a changed row is in the source twice, to close its version and to insert the next."""
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    table = DeltaTable(location)
    changes = pq.read_table(source)
    tracked = ["customer_id", "day", "amount", "score", "status", "note"]
    wanted = pc.field("is_current") & pc.field("id").isin(changes["id"].combine_chunks())
    current = table.to_pyarrow_table(columns=["id", *tracked], filters=wanted)
    both = changes.join(current, "id", join_type="inner", right_suffix="_now")
    differs = pc.scalar(False)
    for column in tracked:
        differs |= pc.field(column) != pc.field(f"{column}_now")
    changed = both.filter(differs).select(changes.column_names)
    staged = pa.concat_tables(
        [
            changes.append_column("merge_key", changes["id"]),
            changed.append_column("merge_key", pa.nulls(len(changed), pa.int64())),
        ]
    )
    new_version = {column: f"s.{column}" for column in changes.column_names}
    merge(table, staged, "t.id = s.merge_key AND t.is_current").when_matched_update(
        {"valid_to": "s.placed_at", "is_current": "false"},
        " OR ".join(f"t.{column} <> s.{column}" for column in tracked),
    ).when_not_matched_insert({**new_version, "valid_from": "s.placed_at", "is_current": "true"}).execute()


def load_parquet(location, source):
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(source)
    rows = pa.RecordBatchReader.from_batches(file.schema_arrow, file.iter_batches())
    write_deltalake(location, rows, mode="append", writer_properties=SNAPPY)


def load_csv(location, source):
    import pyarrow as pa
    from pyarrow import csv

    types = {
        "id": pa.int64(),
        "customer_id": pa.int32(),
        "day": pa.date32(),
        "placed_at": pa.timestamp("us", "UTC"),
        "amount": pa.decimal128(12, 2),
        "score": pa.float64(),
        "status": pa.string(),
        "note": pa.string(),
    }
    rows = csv.open_csv(source, convert_options=csv.ConvertOptions(column_types=types))
    write_deltalake(location, rows, mode="append", writer_properties=SNAPPY)


def compact(location):
    DeltaTable(location).optimize.compact(target_size=FILE_SIZE, writer_properties=SNAPPY)


def z_order(location, *columns):
    DeltaTable(location).optimize.z_order(columns, target_size=FILE_SIZE, writer_properties=SNAPPY)


globals()[sys.argv[1]](*sys.argv[2:])
