import type { Diagnostic } from "../../core/diagnostics.js";
import { projectState, type TableDefinition, type TableState } from "../../delta/table-state.js";
import type { Engine } from "../../engine/engine.js";
import type { Source } from "../../engine/source.js";
import { type ActionRequest, prepareAction } from "./prepare-action.js";

/**
 * Tries an action with no rows on either side, which finds every mistake in its expressions and columns.
 * Returns the definition that it would leave, where that is a new one.
 */
export async function dryRunAction(
  engine: Engine,
  request: ActionRequest,
): Promise<{ definition?: TableDefinition; warnings?: readonly Diagnostic[] }> {
  const target = withoutFiles(request.target);
  const source = request.source && withoutTableRows(request.source);
  const prepared = await prepareAction(engine, { ...request, target, source, skipsRows: true });
  await prepared.close();
  return {
    definition: prepared.target === target ? undefined : prepared.target,
    warnings: prepared.warnings,
  };
}

function withoutFiles(table: TableState): TableState {
  return projectState(table.location, table, undefined);
}

function withoutTableRows(source: Source): Source {
  const { input } = source;
  switch (input.kind) {
    case "table":
      return { ...source, input: { kind: "table", table: withoutFiles(input.table) } };
    case "changes": {
      const { version, transactions } = input.table;
      const table = { ...withoutFiles(input.table), version, transactions, tombstones: async () => [] };
      return { ...source, input: { kind: "changes", table } };
    }
    case "sql": {
      const inputs = Object.entries(input.inputs).map(([name, inner]) => [name, withoutTableRows(inner)]);
      return { ...source, input: { ...input, inputs: Object.fromEntries(inputs), columnsOnly: true } };
    }
    default:
      return source;
  }
}
