// The pipeline around a plan's steps, as a Mermaid flowchart.
import type { Project } from "../../../manifest/model.js";
import type { Step } from "../../../plan/plan.js";
import { traitsOf } from "../../../plan/step-traits.js";
import type { Origin } from "../../../progress/sources/source-kind.js";
import { sourceOrigins } from "../../../progress/sources/sources.js";
import { tableOrigin } from "../../../progress/sources/table.js";
import { printable } from "../../terminal.js";
import { clip, fenced } from "./escape.js";
import { type Section, sizeOf } from "./layout.js";

interface Edge {
  readonly from: Origin;
  readonly to: Origin;
  readonly label: string;
  readonly isInPlan: boolean;
}

/** More cannot be read at the width of a comment. */
const MAX_EDGES = 40;
const MAX_LABEL_LENGTH = 60;

/** Outlines alone, which suit both a light and a dark page. */
const STYLES = {
  created: "stroke:#2da44e,stroke-width:3px",
  changed: "stroke:#d4a72c,stroke-width:3px",
  hazard: "stroke:#e5534b,stroke-width:4px",
} as const;

const LEGEND =
  "<sub>Green: new. Yellow: changed. Red: blocked, or has a hazard. Dotted: does not run in this plan.</sub>";

export function graphSection(steps: readonly Step[], project: Project | undefined): Section {
  return {
    claim: "graph",
    render: (room) => {
      const edges = project ? affectedEdges(steps, project) : [];
      const running = edges.filter(({ isInPlan }) => isInPlan);
      const drawn = edges.length <= MAX_EDGES ? edges : running;
      if (edges.length === 0) return "";
      const text = drawn.length > 0 && drawn.length <= MAX_EDGES && `${flowchart(drawn, steps)}\n\n${LEGEND}`;
      return text && sizeOf(text) <= room ? text : "_The pipeline is too large to draw._";
    },
  };
}

/** What the plan runs, and all that lies downstream of a table that it changes. */
function affectedEdges(steps: readonly Step[], project: Project): Edge[] {
  const jobs = new Set(
    steps.flatMap((step) => ("job" in step && step.action !== "redefine" ? step.job : [])),
  );
  const clones = new Set(steps.flatMap((step) => (step.action === "clone" ? step.table : [])));
  const edges: Edge[] = [
    ...project.tables.flatMap(({ name, from }) =>
      from?.kind === "clone" && clones.has(name)
        ? [{ from: tableOrigin(from.source), to: declared(name), label: "clone", isInPlan: true }]
        : [],
    ),
    ...project.jobs.flatMap(({ name, source, target }) =>
      (source ? sourceOrigins(source, name) : []).map((from) => ({
        from,
        to: declared(target),
        label: name,
        isInPlan: jobs.has(name),
      })),
    ),
  ];
  // Jobs come after those that write their sources, so one pass reaches everything downstream.
  const affected = new Set(steps.map(({ table }) => table));
  return edges.filter(({ from, to, isInPlan }) => {
    const isAffected = isInPlan || (from.isDeclared && affected.has(from.key));
    if (isAffected) affected.add(to.key);
    return isAffected;
  });
}

function declared(name: string): Origin {
  return { key: name, label: name, isDeclared: true };
}

function flowchart(edges: readonly Edge[], steps: readonly Step[]): string {
  const nodes = new Map(edges.flatMap(({ from, to }) => [from, to]).map((node) => [node.key, node]));
  const keys = [...nodes.keys()];
  const id = ({ key }: Origin): string => `n${keys.indexOf(key)}`;
  const nodeLine = (node: Origin): string => {
    if (!node.isDeclared) return `${id(node)}[/${label(node.label)}/]`;
    const style = styleOf(steps.filter(({ table }) => table === node.key));
    return `${id(node)}(${label(node.label)})${style ? `:::${style}` : ""}`;
  };
  const lines = [
    ...[...nodes.values()].map(nodeLine),
    ...edges.map(
      (edge) => `${id(edge.from)} ${edge.isInPlan ? "-->" : "-.->"}|${label(edge.label)}| ${id(edge.to)}`,
    ),
    ...Object.entries(STYLES).map(([name, style]) => `classDef ${name} ${style}`),
  ];
  return fenced("mermaid", ["flowchart LR", ...lines.map((line) => `  ${line}`)]);
}

function styleOf(steps: readonly Step[]): keyof typeof STYLES | undefined {
  if (steps.some(({ hazards, blocked }) => blocked || hazards.length > 0)) return "hazard";
  if (steps.some((step) => traitsOf(step).createsTable)) return "created";
  return steps.length > 0 ? "changed" : undefined;
}

/** Mermaid reads HTML, Markdown, links and its own keywords even between quotes, but not in character codes. */
function label(text: string): string {
  const escaped = clip(printable(text), MAX_LABEL_LENGTH).replace(
    /(?<=www)\.|(?<![a-z\d])[._-]|[._-](?![a-z\d])|[^a-z\d._-]/giu,
    (character) => `#${character.codePointAt(0)};`,
  );
  return `"${escaped || "#32;"}"`;
}
