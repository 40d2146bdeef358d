import { columnIdentity, type Identity, withIdentity } from "../../../delta/column-rules.js";
import { serializeSchema } from "../../../delta/schema-json.js";
import type { TableDefinition } from "../../../delta/table-state.js";
import type { Field } from "../../../delta/types.js";
import { raiseSql } from "../../../sql/runtime-error.js";

/** The identity value of the new row whose number, from 1, is `rowNumber`. */
export function identitySql(field: Field, identity: Identity, rowNumber: string): string {
  const value = `CAST('${nextValue(identity)}' AS HUGEINT) + CAST('${identity.step}' AS HUGEINT) * (${rowNumber} - 1)`;
  const refusal = raiseSql(
    "identity-overflow",
    `Identity column ${field.name} has run out of 64-bit values.`,
    "Load the rows into a new table whose identity has a smaller start or step.",
  );
  return `CASE WHEN TRY_CAST(${value} AS BIGINT) IS NULL THEN ${refusal} ELSE CAST(${value} AS BIGINT) END`;
}

/** The definition once each column at one of `indexes` has given out `count` values. */
export function advanceIdentities(
  table: TableDefinition,
  indexes: readonly number[],
  count: number,
): TableDefinition {
  const { protocol, domains, metadata } = table;
  if (count === 0 || indexes.length === 0) return { protocol, domains, metadata, schema: table.schema };
  const fields = table.schema.fields.map((field, index) => {
    const identity = indexes.includes(index) ? columnIdentity(field) : undefined;
    if (!identity) return field;
    const highWaterMark = nextValue(identity) + identity.step * BigInt(count - 1);
    return withIdentity(field, { ...identity, highWaterMark });
  });
  const schema = { ...table.schema, fields };
  return { protocol, domains, schema, metadata: { ...metadata, schemaString: serializeSchema(schema) } };
}

/** The first `start + k * step` past the watermark, which another writer may have left between two steps. */
function nextValue({ start, step, highWaterMark }: Identity): bigint {
  if (highWaterMark === undefined || (highWaterMark - start) * step < 0n) return start;
  return start + ((highWaterMark - start) / step + 1n) * step;
}
