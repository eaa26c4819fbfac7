let missed = 0;

/** Prints rows, objects with the same keys, as a Markdown table. */
export function table(rows) {
  const line = (cells) => `| ${cells.join(" | ")} |`;
  const names = Object.keys(rows[0]);
  console.log(
    [line(names), line(names.map(() => "---")), ...rows.map((row) => line(Object.values(row))), ""].join("\n"),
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
