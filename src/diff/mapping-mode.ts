import { needsColumnMapping } from "../delta/column-mapping.js";
import { type ColumnMappingMode, tableProperties } from "../delta/properties.js";
import { walkFields } from "../delta/schema-walk.js";
import type { TableDefinition } from "../delta/table-state.js";
import { MAPPING_MODE } from "../operations/definition/edit-definition.js";
import { formatColumnPath } from "../sql/column-path.js";
import { isRenamed, movesColumns } from "./column-pairs.js";
import { exceedsCeiling, raisedProtocol } from "./desired-protocol.js";
import type { Findings } from "./findings.js";
import type { Draft } from "./inputs.js";

export interface MappingRequest {
  readonly before: TableDefinition;
  readonly isNewTable: boolean;
  /** The mode after the manifest's properties and dropFeatures. */
  readonly requested: ColumnMappingMode;
}

/**
 * The cheapest column mapping mode under which the draft is safe. Call it once every other reason
 * for a rewrite is known: files that are written again anyway need no mapping to rename a column.
 */
export function chooseMappingMode(
  draft: Draft,
  request: MappingRequest,
  findings: Findings,
): ColumnMappingMode {
  const { manifest } = findings;
  const { before, requested } = request;
  const current = tableProperties(before.metadata).columnMappingMode;
  const position = manifest.at("properties", MAPPING_MODE);
  if (requested !== "none") {
    if (request.isNewTable || requested === current || (current === "none" && requested === "name"))
      return requested;
    const message = `Delta cannot change the column mapping mode of table ${manifest.name} from ${current} to ${requested}.`;
    findings.error(
      position,
      "invalid-mapping-change",
      message,
      `Use ${current === "none" ? "name" : current}.`,
    );
    return current;
  }

  const isRefused = MAPPING_MODE in manifest.properties || manifest.dropFeatures.includes("columnMapping");
  const awkward = [...walkFields(draft.desired.schema)].find(({ field }) => needsColumnMapping(field.name));
  // Some writers put such names in unmapped tables, and those are left as they are.
  const isAwkwardNew =
    current !== "none" ||
    [...draft.pairs.added, ...draft.pairs.kept.filter(isRenamed)].some(({ field }) =>
      [field, ...Array.from(walkFields(field.type), (inner) => inner.field)].some(({ name }) =>
        needsColumnMapping(name),
      ),
    );
  if (awkward && isAwkwardNew) {
    const name = formatColumnPath(awkward.path);
    if (!isRefused) {
      findings.notes.push(`Column mapping is turned on, as the name ${name} needs it.`);
      return "name";
    }
    const message = `The name of column ${name} needs column mapping, which the manifest turns off.`;
    const fix = "Choose a name without spaces or any of ,;{}()= or let the table use column mapping.";
    findings.error(findings.columnAt(awkward.path, "name"), "needs-column-mapping", message, fix);
  }
  if (!draft.hasFiles) return "none";
  if (current !== "none") {
    findings.rewriteReasons.push("without column mapping, files must hold the columns under their own names");
    return "none";
  }

  if (!movesColumns(draft.pairs) || findings.rewriteReasons.length > 0) return "none";
  if (!isRefused && !exceedsCeiling(raisedProtocol(before.protocol, ["columnMapping"], manifest), manifest)) {
    findings.notes.push(
      "Column mapping is turned on, so that columns are renamed or dropped without rewriting any data.",
    );
    return "name";
  }
  const obstacle = isRefused ? "the manifest turns off" : "maxProtocol rules out";
  findings.rewriteReasons.push(
    `renaming or dropping a column otherwise needs column mapping, which ${obstacle}`,
  );
  return "none";
}
