// The pipeline around a plan's steps, as a Mermaid flowchart.
import { basename } from "node:path";
import type { Project, SourceManifest, TableReference } from "../../../manifest/model.js";
import type { Step } from "../../../plan/plan.js";
import { printable } from "../../terminal.js";
import { clip, fenced } from "./escape.js";
import { type Section, sizeOf } from "./layout.js";

/** A declared table, or something outside the project. */
interface Node {
  readonly key: string;
  readonly label: string;
  readonly isDeclared: boolean;
}

interface Edge {
  readonly from: Node;
  readonly to: Node;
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
  "<sub>Green: new. Yellow: changed. Red: has a hazard. Dotted: does not run in this plan.</sub>";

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
  const jobs = new Set(steps.flatMap((step) => ("job" in step ? step.job : [])));
  const clones = new Set(steps.flatMap((step) => (step.action === "clone" ? step.table : [])));
  const edges: Edge[] = [
    ...project.tables.flatMap(({ name, from }) =>
      from?.kind === "clone" && clones.has(name)
        ? [{ from: tableNode(from.source), to: declared(name), label: "clone", isInPlan: true }]
        : [],
    ),
    ...project.jobs.flatMap(({ name, source, target }) =>
      sourceNodes(source, name).map((from) => ({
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

function sourceNodes(source: SourceManifest | undefined, job: string): Node[] {
  if (!source) return [];
  const { input } = source;
  switch (input.kind) {
    case "table":
      return [tableNode(input.table)];
    case "path": {
      const glob = input.glob ? `/${input.glob}` : "";
      return [outside(input.root + glob, lastPart(input.root) + glob)];
    }
    case "rows":
      return [outside(`rows of ${job}`, "inline rows")];
    case "sql": {
      const nodes = Object.values(input.inputs).flatMap((one) => sourceNodes(one, job));
      const distinct = new Map(nodes.map((node) => [node.key, node]));
      return nodes.length > 0 ? [...distinct.values()] : [outside(`query of ${job}`, "query")];
    }
  }
}

function tableNode({ name, location }: TableReference): Node {
  return name === undefined ? outside(location, lastPart(location)) : declared(name);
}

function declared(name: string): Node {
  return { key: name, label: name, isDeclared: true };
}

function outside(key: string, label: string): Node {
  return { key, label, isDeclared: false };
}

/** The query of a URL may hold a signature. */
function lastPart(location: string): string {
  return basename(/^https?:/i.test(location) ? location.replace(/[?#].*/s, "") : location);
}

function flowchart(edges: readonly Edge[], steps: readonly Step[]): string {
  const nodes = new Map(edges.flatMap(({ from, to }) => [from, to]).map((node) => [node.key, node]));
  const keys = [...nodes.keys()];
  const id = ({ key }: Node): string => `n${keys.indexOf(key)}`;
  const nodeLine = (node: Node): string => {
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
  if (steps.some(({ hazards }) => hazards.length > 0)) return "hazard";
  if (steps.some(({ action }) => ["create", "clone", "convert"].includes(action))) return "created";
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
