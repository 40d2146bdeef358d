import { formatBytes } from "../../core/bytes.js";
import { formatNumber, plural } from "../../core/text.js";
import type { TableDetail } from "../../operations/inspect/detail.js";
import { type Colors, printable } from "../terminal.js";
import { renderGrid } from "./grid.js";

export function renderDetail(detail: TableDetail, colors: Colors): string {
  const facts: [string, string | null][] = [
    ["location", detail.location],
    ["name", detail.name],
    ["description", detail.description],
    ["id", detail.id],
    ["version", String(detail.version)],
    ["created", detail.createdAt],
    ["modified", detail.lastModified],
    ["rows", detail.numRows === null ? null : formatNumber(detail.numRows)],
    ["size", `${formatBytes(detail.sizeInBytes)} in ${plural(detail.numFiles, "file")}`],
    ["partitionBy", detail.partitionColumns.join(", ")],
    ["clusterBy", detail.clusteringColumns.join(", ")],
    ["protocol", `reader ${detail.minReaderVersion}, writer ${detail.minWriterVersion}`],
    ["features", detail.tableFeatures.join(", ")],
    ...Object.entries(detail.properties).map(([key, value]): [string, string] => [
      "property",
      `${key} = ${value}`,
    ]),
  ];
  const lines = facts.flatMap(([label, value]) =>
    value ? `${colors.dim(label.padEnd(12))} ${printable(value)}` : [],
  );
  const columns = renderGrid(
    [{ title: "column" }, { title: "type" }, { title: "comment" }],
    detail.columns.map(({ name, type, nullable, comment }) => [
      name,
      nullable ? type : `${type} not null`,
      comment ?? "",
    ]),
    colors,
  );
  return `${lines.join("\n")}\n\n${columns}`;
}
