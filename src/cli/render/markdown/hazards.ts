import { groupedBy } from "../../../core/collections.js";
import { formatNumber, plural } from "../../../core/text.js";
import type { Hazard } from "../../../plan/hazards.js";
import { code, prose } from "./escape.js";
import { leading, type Section, sizeOf } from "./layout.js";

export interface TableHazard extends Hazard {
  readonly table: string;
}

const MAX_MESSAGE_LENGTH = 20_000;
const SHORTER_MESSAGE_LENGTHS = [1000, 200];

/**
 * Hazards have the first claim on a comment. Where they alone would overflow it, their messages are shortened, then
 * shared, then dropped. The count of each kind always stays.
 */
export function hazardsSection(hazards: readonly TableHazard[]): Section {
  const ordered = hazards.toSorted((left, right) => Number(left.allowed) - Number(right.allowed));
  return { claim: "hazards", render: (room) => (hazards.length === 0 ? "" : fitHazards(ordered, room)) };
}

function fitHazards(hazards: readonly TableHazard[], room: number): string {
  const heading = `#### ⚠️ ${plural(hazards.length, "hazard")}\n`;
  const advice = hazards.some(({ allowed }) => !allowed) ? ["", approvalAdvice(hazards)] : [];
  const render = (items: readonly string[]): string => [heading, ...items, ...advice].join("\n");
  const kinds = [...groupedBy(hazards, (hazard) => `${hazard.allowed} ${hazard.code}`).values()];
  const alike = [
    ...groupedBy(hazards, (hazard) => `${hazard.allowed} ${hazard.code} ${hazard.message}`).values(),
  ];
  const forms = [
    () => hazards.map((hazard) => item([hazard], MAX_MESSAGE_LENGTH)),
    ...[MAX_MESSAGE_LENGTH, ...SHORTER_MESSAGE_LENGTHS].map(
      (most) => () => alike.map((group) => item(group, most)),
    ),
  ];
  for (const form of forms) {
    const text = render(form());
    if (sizeOf(text) <= room) return text;
  }
  return render(kindItems(kinds, room - sizeOf(render([]))));
}

type Group = readonly [TableHazard, ...TableHazard[]];

function item(group: Group, messageLength: number): string {
  return `${lead(group[0])} in ${tablesOf(group).join(", ")}: ${prose(group[0].message, messageLength)}`;
}

/** A line for each kind, with as many of its tables as fit. The rare kinds are the last to lose any. */
function kindItems(kinds: readonly Group[], room: number): string[] {
  const items = new Map<Group, string>();
  let left = room;
  for (const kind of kinds.toSorted((first, second) => first.length - second.length)) {
    const tables = tablesOf(kind);
    const start = `${lead(kind[0])}, ${plural(kind.length, "time")}, in `;
    const rest = (count: number): string => `${formatNumber(count)} that do not fit here`;
    const share = left / (kinds.length - items.size) - sizeOf(start + rest(tables.length)) - 1;
    const named = leading(tables, share, 2);
    const text =
      start +
      [...named, ...(named.length < tables.length ? [rest(tables.length - named.length)] : [])].join(", ");
    items.set(kind, text);
    left -= sizeOf(text) + 1;
  }
  return kinds.flatMap((kind) => items.get(kind) ?? []);
}

function lead(hazard: Hazard): string {
  return `- ${hazard.allowed ? "" : "⛔ Not allowed: "}**${hazard.code}**`;
}

function tablesOf(group: Group): string[] {
  return [...new Set(group.map(({ table }) => table))].map((table) => code(table, 300));
}

function approvalAdvice(hazards: readonly Hazard[]): string {
  const refused = new Set(hazards.flatMap((hazard) => (hazard.allowed ? [] : hazard.code)));
  const needsFlag = refused.delete("empties-table");
  return [
    refused.size > 0 &&
      `To let through what is not allowed, add \`allow: [${[...refused].join(", ")}]\` to the table or job that asks for it.`,
    needsFlag && "Only `--allow empties-table:TABLE` lets an empty source empty a table.",
  ]
    .filter(Boolean)
    .join(" ");
}
