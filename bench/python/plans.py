"""Makes the logs of the cases on plans, and opens them as a user of delta-rs would. Takes a function's name and its arguments."""

import json
import os
import sys

from deltalake import DeltaTable, PostCommitHookProperties, write_deltalake

FILES_PER_COMMIT = 10_000


def open_tables(folder):
    for name in sorted(os.listdir(folder)):
        table = DeltaTable(os.path.join(folder, name))
        print(table.version(), len(table.schema().fields))


def append_rows_singly(location, source, checkpoints):
    import pyarrow.parquet as pq

    rows = pq.read_table(source)
    hooks = PostCommitHookProperties(create_checkpoint=checkpoints == "true")
    target = location
    for row in range(len(rows)):
        write_deltalake(target, rows.slice(row, 1), mode="append", post_commithook_properties=hooks)
        if target is location:
            target = DeltaTable(location)


def log_more_files(location, total):
    """Logs files like the table's only one, with ever higher ids, and checkpoints. No case reads them, so they are not written."""
    import random
    import uuid

    log = os.path.join(location, "_delta_log")
    with open(os.path.join(log, f"{0:020}.json")) as commit:
        (first,) = [action["add"] for action in map(json.loads, commit) if "add" in action]
    stats = json.loads(first["stats"])
    rows = stats["numRecords"]
    chance = random.Random(1)

    def add(file):
        for bounds, edge, offset in ((stats["minValues"], 0, 0), (stats["maxValues"], 9, rows - 1)):
            bounds["id"] = file * rows + offset
            bounds["customer_id"] = edge * 100_000 + chance.randrange(100_000)
            bounds["amount"] = edge * 1000 + chance.randrange(100_000) / 100
            bounds["score"] = (edge * 10**8 + chance.randrange(10**8)) / 1e9
            bounds["note"] = f"order {edge}{chance.getrandbits(48):012x}"
        path = f"part-00000-{uuid.UUID(int=chance.getrandbits(128))}-c000.snappy.parquet"
        size = first["size"] + chance.randrange(500)
        return {"add": {**first, "path": path, "size": size, "stats": compact(stats)}}

    files = range(1, int(total))
    for version, start in enumerate(range(0, len(files), FILES_PER_COMMIT), 1):
        with open(os.path.join(log, f"{version:020}.json"), "w") as commit:
            print(compact({"commitInfo": {"operation": "WRITE"}}), file=commit)
            for file in files[start : start + FILES_PER_COMMIT]:
                print(compact(add(file)), file=commit)
    DeltaTable(location).create_checkpoint()


def compact(value):
    return json.dumps(value, separators=(",", ":"))


def stored_files(location):
    """Prints how many files are live, and those of them that exist."""
    files = DeltaTable(location).file_uris()
    print(json.dumps({"live": len(files), "stored": [file for file in files if os.path.exists(file)]}))


globals()[sys.argv[1]](*sys.argv[2:])
