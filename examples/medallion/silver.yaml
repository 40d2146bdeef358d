# One plausible reading for each sensor and moment. Only bronze's new commits are read.
apiVersion: deltaform/v1
kind: Table
name: silver.readings
columns:
  - { name: sensor, type: string, nullable: false }
  - { name: taken_at, type: timestamp, nullable: false }
  - { name: celsius, type: "decimal(5,1)" }
  - { name: day, type: date, generatedAlwaysAs: CAST(taken_at AS DATE) }
partitionBy: [day]
constraints:
  plausible: celsius BETWEEN -60 AND 60
---
apiVersion: deltaform/v1
kind: Job
name: clean
target: silver.readings
source:
  table: bronze.readings
  where: celsius BETWEEN -60 AND 60
incremental: true
mode: merge
merge:
  keys: [sensor, taken_at]
  sequenceBy: [source_file]
