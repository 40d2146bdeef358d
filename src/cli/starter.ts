// The files that `init` writes.

export const STARTER_TABLE: string = "shop.customers";

const PROJECT = `apiVersion: deltaform/v1
kind: Project
# Where tables without a location lie: a folder, or an s3://, az:// or gs:// URL.
warehouse: \${var.lake}
variables:
  lake: ./lake
`;

const CUSTOMERS = `apiVersion: deltaform/v1
kind: Table
name: ${STARTER_TABLE}
description: One row per customer
columns:
  - { name: id, type: long, nullable: false }
  - { name: name, type: string }
  - { name: city, type: string }
  - { name: joined, type: date }
---
# An upsert: it runs whenever the file changes, and leaves identical rows alone.
apiVersion: deltaform/v1
kind: Job
name: load-customers
target: ${STARTER_TABLE}
source:
  path: data/customers.csv
mode: merge
merge:
  keys: [id]
`;

const ROWS = `id,name,city,joined
1,Amara,Lagos,2026-01-12
2,Bjørn,Oslo,2026-02-03
3,Chen,Taipei,2026-02-27
`;

export const IGNORED_LAKE: string = "/lake/";

/** By path. `schema` is the JSON Schema's path from the project's folder. */
export function starterFiles(schema: string): Record<string, string> {
  const completion = `# yaml-language-server: $schema=${schema}\n`;
  return {
    "deltaform.yaml": completion + PROJECT,
    "customers.yaml": completion + CUSTOMERS,
    "data/customers.csv": ROWS,
  };
}
