// Every table feature that deltaform knows of. `features.ts` has the rules that use this list.

export interface KnownFeature {
  /** Readers must understand it too. */
  readonly reader?: boolean;
  /** The writer version that implies it, for a feature older than feature lists. */
  readonly legacyWriter?: number;
  readonly needs?: readonly string[];
  /** The table property that enables it. */
  readonly property?: string;
  /** For a preview feature, its final name. A table may list either. */
  readonly previewOf?: string;
  readonly droppable?: boolean;
  /** Why deltaform will not write such a table, or for a reader feature even read it. */
  readonly refusal?: string;
}

const ICEBERG = "deltaform does not keep tables compatible with Iceberg";
const CATALOG = "its commits go through a catalog";

const FEATURES: Readonly<Record<string, KnownFeature>> = {
  appendOnly: { legacyWriter: 2, property: "delta.appendOnly" },
  invariants: { legacyWriter: 2 },
  checkConstraints: { legacyWriter: 3, droppable: true },
  changeDataFeed: { legacyWriter: 4 },
  generatedColumns: { legacyWriter: 4 },
  columnMapping: { reader: true, legacyWriter: 5, droppable: true },
  identityColumns: { legacyWriter: 6 },
  allowColumnDefaults: {},
  checkpointProtection: { droppable: true },
  clustering: { needs: ["domainMetadata"] },
  collations: { needs: ["domainMetadata"] },
  "collations-preview": { needs: ["domainMetadata"], previewOf: "collations" },
  deletionVectors: { reader: true, property: "delta.enableDeletionVectors", droppable: true },
  domainMetadata: { droppable: true },
  inCommitTimestamp: { property: "delta.enableInCommitTimestamps", droppable: true },
  materializePartitionColumns: {
    property: "delta.enableMaterializePartitionColumnsFeature",
    droppable: true,
  },
  rowTracking: { needs: ["domainMetadata"], property: "delta.enableRowTracking", droppable: true },
  timestampNtz: { reader: true },
  typeWidening: { reader: true, property: "delta.enableTypeWidening", droppable: true },
  "typeWidening-preview": { reader: true, previewOf: "typeWidening", droppable: true },
  v2Checkpoint: { reader: true, droppable: true },
  vacuumProtocolCheck: { reader: true, droppable: true },
  variantShredding: { reader: true, needs: ["variantType"], property: "delta.enableVariantShredding" },
  "variantShredding-preview": { reader: true, previewOf: "variantShredding" },
  variantType: { reader: true },
  "variantType-preview": { reader: true, previewOf: "variantType" },
  icebergCompatV1: { property: "delta.enableIcebergCompatV1", refusal: ICEBERG },
  icebergCompatV2: { property: "delta.enableIcebergCompatV2", refusal: ICEBERG },
  icebergCompatV3: { property: "delta.enableIcebergCompatV3", refusal: ICEBERG },
  icebergWriterCompatV1: { refusal: ICEBERG },
  beingDestroyed: {
    reader: true,
    refusal: "deltaform destroy has begun to delete it, and must be run again",
  },
  catalogManaged: { reader: true, refusal: CATALOG },
  "catalogOwned-preview": { reader: true, refusal: CATALOG },
  "coordinatedCommits-preview": { refusal: CATALOG },
  geospatial: { reader: true, refusal: "deltaform has no geometry or geography types" },
};

export const KNOWN_FEATURES: ReadonlyMap<string, KnownFeature> = new Map(Object.entries(FEATURES));
