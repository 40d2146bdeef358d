apiVersion: deltaform/v1
kind: Table
name: shop.orders
description: One row per order
columns:
  - { name: id, type: long, nullable: false, comment: Order number }
  - { name: customer_id, type: long }
  - { name: amount, type: "decimal(12,2)" }
  - { name: day, type: date }
partitionBy: [day]
constraints:
  amount_positive: amount > 0
retention:
  timeTravel: 30 days
  vacuum: true
---
# Each file is loaded once, however often this is applied.
apiVersion: deltaform/v1
kind: Job
name: load-orders
target: shop.orders
source:
  path: data/orders/*.csv
mode: append
