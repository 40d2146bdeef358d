import { formatBytes, formatRatio, formatSeconds } from "./format.mjs";

const FIGURES = {
  seconds: formatSeconds,
  cpuSeconds: formatSeconds,
  peakBytes: formatBytes,
  bytesWritten: formatBytes,
};

/** Markdown: a line for each contender, with deltaform's figure as a multiple of each other's. */
export function renderTable(results) {
  const lines = [
    ["Work", "Runs", "By", "Time", "CPU time", "Peak memory", "Written", "Goal"],
    ["---", "--:", "---", "--:", "--:", "--:", "--:", "---"],
    ...results.flatMap(caseLines),
  ];
  const notes = results.filter(({ note }) => note).map(({ title, note }) => `- ${title}: ${note}`);
  const table = lines.map((cells) => `| ${cells.join(" | ")} |`).join("\n");
  return [table, notes.join("\n")].filter(Boolean).join("\n\n");
}

function caseLines({ title, runs, contenders, goals }) {
  const { deltaform: ours, ...others } = contenders;
  const figures = Object.entries(FIGURES);
  const verdicts = goals.map((goal) => `${goal.text}: ${goal.isMet(contenders) ? "met" : "**missed**"}`);
  const compared = (theirs) =>
    figures.map(([figure, format]) =>
      theirs[figure] > 0
        ? `${format(theirs[figure])} (${formatRatio(ours[figure] / theirs[figure])})`
        : format(theirs[figure]),
    );
  return [
    [
      title,
      runs,
      "deltaform",
      ...figures.map(([figure, format]) => format(ours[figure])),
      verdicts.join("; "),
    ],
    ...Object.entries(others).map(([name, theirs]) => ["", "", name, ...compared(theirs), ""]),
  ];
}
