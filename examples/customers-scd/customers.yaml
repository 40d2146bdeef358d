# One feed of changes, kept three ways.
apiVersion: deltaform/v1
kind: Template
name: customer
columns:
  - { name: customer_id, type: long, nullable: false }
  - { name: name, type: string }
  - { name: zip, type: string }
  - { name: updated_at, type: timestamp }
---
# SCD1: only the latest values.
apiVersion: deltaform/v1
kind: Table
name: crm.latest
extends: [customer]
---
apiVersion: deltaform/v1
kind: Job
name: keep-latest
target: crm.latest
source: { path: data/changes }
incremental: true
mode: merge
merge:
  keys: [customer_id]
  sequenceBy: [updated_at]
  rowPolicy: { deleteIf: source.op = 'D' }
---
# SCD2: a row for every period in which the zip code held. A corrected name changes in place.
apiVersion: deltaform/v1
kind: Table
name: crm.history
extends: [customer]
columns:
  - { name: valid_from, type: timestamp }
  - { name: valid_to, type: timestamp }
  - { name: is_current, type: boolean }
---
apiVersion: deltaform/v1
kind: Job
name: keep-history
target: crm.history
source: { path: data/changes }
incremental: true
mode: scd2
scd2:
  keys: [customer_id]
  input: changes
  effectiveAt: updated_at
  track: [zip]
  deleteIf: op = 'D'
  currentFlag: is_current
---
# SCD3: the latest values, and the zip code before this one.
apiVersion: deltaform/v1
kind: Table
name: crm.moves
extends: [customer]
columns:
  - { name: previous_zip, type: string }
  - { name: moved_at, type: timestamp }
---
apiVersion: deltaform/v1
kind: Job
name: keep-previous
target: crm.moves
source: { path: data/changes, where: op <> 'D' }
incremental: true
mode: scd3
scd3:
  keys: [customer_id]
  previous: { zip: previous_zip }
  changedAt: moved_at
  effectiveAt: updated_at
