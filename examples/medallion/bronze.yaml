# Readings as they arrived, duplicates and faults included.
apiVersion: deltaform/v1
kind: Table
name: bronze.readings
columns:
  - { name: sensor, type: string }
  - { name: taken_at, type: timestamp }
  - { name: celsius, type: "decimal(5,1)" }
  - { name: source_file, type: string }
properties: { delta.appendOnly: true }
---
apiVersion: deltaform/v1
kind: Job
name: ingest
target: bronze.readings
source:
  path: data/readings/*.jsonl
  metadata: { file: source_file }
mode: append
