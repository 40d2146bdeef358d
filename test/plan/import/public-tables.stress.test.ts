import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { tableConstraints } from "../../../src/delta/column-rules.js";
import { supportedFeatures } from "../../../src/delta/features.js";
import { isMaintainedProperty, samePropertyValue } from "../../../src/delta/properties.js";
import { walkFields } from "../../../src/delta/schema-walk.js";
import { loadSnapshot } from "../../../src/delta/snapshot.js";
import { formatType } from "../../../src/delta/types.js";
import { clusteringColumns } from "../../../src/operations/definition/clustering.js";
import { validTables } from "../../engine/read/public-figures.js";
import { localProject } from "../../support/project.js";
import { hasPublicData, publicTables } from "../../support/public-data.js";
import { adopt, expectNoWork } from "./support.js";

const RULES =
  /^(comment|CURRENT_DEFAULT|__CHAR.*|delta\.generationExpression|delta\.identity\.(start|step|allow.*))$/;

/** Tables that deltaform adopts, but would not create. */
const NOT_CREATED = {
  "dat-generated_columns": "nondeterministic-expression",
  "dat-multi_partitioned": "invalid-partitioning",
};

/** What makes two tables the same but for their rows and past. NOT NULL means nothing in a collection. */
function definitionOf(table) {
  const { schema, metadata } = table;
  return {
    type: formatType(schema),
    fields: Array.from(walkFields(schema), ({ field, path }) => ({
      path,
      nullable:
        field.nullable || path.slice(1, -1).some((step) => ["element", "key", "value"].includes(step)),
      rules: Object.fromEntries(
        Object.entries(field.metadata).filter(([key, value]) => RULES.test(key) && value !== ""),
      ),
    })),
    description: metadata.description || undefined,
    partitionBy: metadata.partitionColumns,
    clusterBy: clusteringColumns(table),
    constraints: Object.fromEntries(
      tableConstraints(metadata).map(({ name, expression }) => [name, expression]),
    ),
  };
}

describe.skipIf(!hasPublicData)(
  "an imported public table has an empty plan, and its manifest makes its like",
  () => {
    test.each(validTables)("$name", async ({ name }) => {
      const project = localProject();
      const location = join(publicTables(), name);
      const text = await adopt(project, location, { name: "t" });
      await expectNoWork(project);
      if (text.includes("but not change it")) return;

      project.write({ "project.yaml": text.replace(/^location: .*\n/m, "") });
      if (name in NOT_CREATED) {
        await project.expectRefused(NOT_CREATED[name], "t");
        return;
      }
      await project.settle({ approvals: [{ code: "shortens-retention" }] });
      const [original, copy] = [await loadSnapshot(project.store, location), await project.snapshot("t")];
      expect(definitionOf(copy)).toEqual(definitionOf(original));
      const copied = supportedFeatures(copy.protocol);
      const lacking = [...supportedFeatures(original.protocol)].filter(
        (feature) => !copied.has(feature) && !copied.has(feature.replace("-preview", "")),
      );
      expect(lacking).toEqual([]);
      for (const [key, value] of Object.entries(original.metadata.configuration)) {
        if (
          isMaintainedProperty(key) ||
          /^delta\.(feature|min)/.test(key) ||
          text.includes(`the property ${key}`)
        )
          continue;
        expect(samePropertyValue(key, copy.metadata.configuration[key] ?? "absent", value), key).toBe(true);
      }
    });
  },
);
