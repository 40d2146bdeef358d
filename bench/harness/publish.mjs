import { readFileSync, writeFileSync } from "node:fs";
import { renderChart } from "./chart.mjs";
import { renderTable } from "./table.mjs";

const FIGURES = /(?<=<!-- figures -->\n)[\s\S]*(?=<!-- end of figures -->)/;

/** Puts the results between the page's markers, and their chart beside the page. */
export function publish(results, page) {
  const text = readFileSync(page, "utf8");
  if (!FIGURES.test(text)) throw new Error(`${page} lacks the comments that mark the place of its figures.`);
  const settings = new Set(
    results.map(({ setting, scale }) =>
      scale === 1 ? setting : `${setting}; at ${scale}x the stated sizes`,
    ),
  );
  const figures = `\nMeasured on ${[...settings].join(", and on ")}.\n\n${renderTable(results)}\n\n`;
  writeFileSync(
    page,
    text.replace(FIGURES, () => figures),
  );
  writeFileSync(page.replace(/\.md$/, ".svg"), renderChart(results));
}
