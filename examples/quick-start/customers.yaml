apiVersion: deltaform/v1
kind: Table
name: shop.customers
columns:
  - { name: id, type: long, nullable: false }
  - { name: name, type: string }
  - { name: city, type: string }
---
# An upsert: it runs whenever the file changes, and leaves identical rows alone.
apiVersion: deltaform/v1
kind: Job
name: merge-customers
target: shop.customers
source:
  path: data/customers.csv
mode: merge
merge:
  keys: [id]
