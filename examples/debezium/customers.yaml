# Debezium's change events for one PostgreSQL table, as its JSON converter writes them with `schemas.enable=false` and
# `decimal.handling.mode=string`. The files may arrive in any order.
apiVersion: deltaform/v1
kind: Table
name: bronze.events
columns:
  - { name: op, type: string }
  - { name: lsn, type: long }
  - { name: changed_at, type: timestamp }
  - name: image
    type: string
    comment: The row as JSON, so that a new column upstream is kept and breaks nothing.
---
apiVersion: deltaform/v1
kind: Job
name: land-events
target: bronze.events
source:
  path: data/*.jsonl
  # The format json takes only objects, and a tombstone is `null`. So each line is read whole: it holds no bare tab.
  format: csv
  options: { header: false, delimiter: "\t", quote: "" }
  types: { line: string }
  derive:
    op: get_json_object(line, '$.op')
    lsn: bigint(get_json_object(line, '$.source.lsn'))
    changed_at: timestamp_millis(bigint(get_json_object(line, '$.source.ts_ms')))
    image: coalesce(get_json_object(line, '$.after'), get_json_object(line, '$.before'))
  # A tombstone follows each delete, for Kafka's compaction.
  where: line <> 'null'
incremental: true
mode: append
---
apiVersion: deltaform/v1
kind: Template
name: customer
columns:
  - { name: id, type: long, nullable: false }
  - { name: name, type: string }
  - { name: city, type: string }
  - { name: credit_limit, type: "decimal(12,2)" }
---
apiVersion: deltaform/v1
kind: Table
name: crm.history
extends: [customer]
columns:
  - { name: valid_from, type: timestamp }
  - { name: valid_to, type: timestamp }
---
# A snapshot read (r), a create (c) and an update (u) all give the row's values from that time on.
apiVersion: deltaform/v1
kind: Job
name: keep-history
target: crm.history
source:
  table: bronze.events
  derive:
    id: get_json_object(image, '$.id')
    name: get_json_object(image, '$.name')
    city: get_json_object(image, '$.city')
    credit_limit: get_json_object(image, '$.credit_limit')
incremental: true
mode: scd2
scd2:
  keys: [id]
  input: changes
  effectiveAt: changed_at
  sequenceBy: [lsn]
  deleteIf: op = 'd'
  lateRows: splice
---
apiVersion: deltaform/v1
kind: Table
name: crm.customers
extends: [customer]
---
# The history remembers a delete, so an older update that arrives after it does not bring the customer back.
apiVersion: deltaform/v1
kind: Job
name: keep-current
target: crm.customers
source: { table: crm.history, where: valid_to IS NULL }
mode: sync
sync: { keys: [id] }
extraColumns: ignore
