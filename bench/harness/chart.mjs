import { formatBytes, formatSeconds } from "./format.mjs";

const LABEL_WIDTH = 370;
const PANEL_WIDTH = 260;
const BAR_WIDTH = 190;
const ROW_HEIGHT = 38;
const TOP = 56;
const COLOURS = { deltaform: "#0b6bcb", "delta-rs": "#a3acb5" };
const PANELS = [
  { title: "Time", figure: "seconds", format: formatSeconds },
  { title: "Peak memory", figure: "peakBytes", format: formatBytes },
];

/** An SVG of the cases that delta-rs also ran. Each pair of bars has its own scale. */
export function renderChart(results) {
  const compared = results.filter(({ contenders }) => "delta-rs" in contenders);
  const width = LABEL_WIDTH + PANELS.length * PANEL_WIDTH;
  const height = TOP + compared.length * ROW_HEIGHT + 8;
  const legend = Object.entries(COLOURS).flatMap(([name, colour], index) => [
    bar(16 + index * 100, 26, 13, colour),
    label(34 + index * 100, 37, name),
  ]);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" role="img" font-family="sans-serif" font-size="12">`,
    "<title>Time and peak memory of deltaform and delta-rs. Shorter is better.</title>",
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    ...legend,
    ...PANELS.map(({ title }, index) => label(panelStart(index), 37, title, ' font-weight="bold"')),
    ...compared.flatMap((result, index) => row(result, TOP + index * ROW_HEIGHT)),
    "</svg>\n",
  ].join("\n");
}

function row({ title, contenders }, y) {
  const names = Object.keys(COLOURS);
  const bars = PANELS.flatMap(({ figure, format }, panel) => {
    const longest = Math.max(...names.map((name) => contenders[name][figure]));
    return names.flatMap((name, line) => {
      const value = contenders[name][figure];
      const length = Math.max(1, Math.round((BAR_WIDTH * value) / longest));
      const [x, top] = [panelStart(panel), y + line * 15];
      return [bar(x, top, length, COLOURS[name]), label(x + length + 5, top + 11, format(value))];
    });
  });
  return [label(16, y + 18, title.replaceAll("`", "")), ...bars];
}

const panelStart = (index) => LABEL_WIDTH + index * PANEL_WIDTH;

const bar = (x, y, length, colour) =>
  `<rect x="${x}" y="${y}" width="${length}" height="13" fill="${colour}"/>`;

const label = (x, y, text, attributes = "") =>
  `<text x="${x}" y="${y}"${attributes}>${text.replaceAll("&", "&amp;").replaceAll("<", "&lt;")}</text>`;
