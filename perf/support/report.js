import { readFileSync, writeFileSync } from "node:fs";

const printed = [];
let missed = 0;

/** Prints rows, objects with the same keys, as a Markdown table. */
export function table(rows) {
  const line = (cells) => `| ${cells.join(" | ")} |`;
  const names = Object.keys(rows[0]);
  const text = [line(names), line(names.map(() => "---")), ...rows.map((row) => line(Object.values(row))), ""].join(
    "\n",
  );
  console.log(text);
  printed.push(text);
}

/** Puts the tables printed since the last call into `page`, in place of those below the suite's mark, if it has one. */
export function publish(suite, page) {
  const tables = printed.splice(0).join("\n");
  if (!page) return;
  const place = new RegExp(`(<!-- ${suite} -->\n)(\n(\\|.*\n)+)*`);
  writeFileSync(
    page,
    readFileSync(page, "utf8").replace(place, (_, mark) => `${mark}\n${tables}`),
  );
}

/** A cell that is bold if its target is missed. */
export function against(text, holds) {
  if (!holds) missed++;
  return holds ? text : `**${text}**`;
}

export const targetsMissed = () => missed;

export const usageCells = ({ cpu, wall, peakMiB }) => ({
  "CPU s": cpu.toFixed(2),
  "Wall s": wall.toFixed(2),
  "Peak MiB": peakMiB.toFixed(0),
});
