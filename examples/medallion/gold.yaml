# A summary, brought into line with silver by the fewest changes.
apiVersion: deltaform/v1
kind: Table
name: gold.daily
columns:
  - { name: sensor, type: string }
  - { name: day, type: date }
  - { name: readings, type: long }
  - { name: warmest, type: "decimal(5,1)" }
---
apiVersion: deltaform/v1
kind: Job
name: summarise
target: gold.daily
source:
  sql: SELECT sensor, day, count(*) AS readings, max(celsius) AS warmest FROM readings GROUP BY ALL
  inputs:
    readings: { table: silver.readings }
mode: sync
sync: { keys: [sensor, day] }
guards: { maxDeleted: 10% }
