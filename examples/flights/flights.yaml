# Apply one job at a time to see each step's counts: deltaform apply --target 2-clamp-delays
apiVersion: deltaform/v1
kind: Table
name: flights
description: Invented flights of invented carriers
columns:
  - { name: day, type: date, nullable: false }
  - { name: carrier, type: string, nullable: false }
  - { name: flight, type: integer, nullable: false }
  - { name: origin, type: string }
  - { name: dest, type: string }
  - { name: delay, type: integer, comment: Minutes; null for a cancelled flight }
partitionBy: [carrier]
---
apiVersion: deltaform/v1
kind: Job
name: 1-load
target: flights
source: { path: data/flights-*.csv }
mode: append
---
# An update or a delete runs once.
apiVersion: deltaform/v1
kind: Job
name: 2-clamp-delays
target: flights
dependsOn: [1-load]
mode: update
update:
  set: { delay: 0 }
  where: delay < 0
---
apiVersion: deltaform/v1
kind: Job
name: 3-correct
target: flights
dependsOn: [2-clamp-delays]
source: { path: data/corrections.csv }
mode: merge
merge:
  keys: [day, carrier, flight]
---
apiVersion: deltaform/v1
kind: Job
name: 4-drop-cancelled
target: flights
dependsOn: [3-correct]
mode: delete
delete:
  where: delay IS NULL
guards: { maxDeleted: 2 }
