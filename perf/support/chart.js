const ROW = 52;
const LEFT = 20;
const LONGEST = 520;

/** An SVG of CPU seconds: for each of `rows`, `{ title, ours, theirs }`, one bar for Tailrace and one for Fluent Bit. */
export function chart(rows) {
  const most = Math.max(...rows.flatMap(({ ours, theirs }) => [ours, theirs]));
  const bar = (y, seconds, colour, name) => {
    const width = Math.round((seconds / most) * LONGEST);
    const label = `<text x="${LEFT + width + 6}" y="${y + 11}" font-size="12">${name} ${seconds.toFixed(2)}</text>`;
    return `<rect x="${LEFT}" y="${y}" width="${width}" height="13" fill="${colour}"/>${label}`;
  };
  const groups = rows.map(({ title, ours, theirs }, at) => {
    const y = 56 + at * ROW;
    return `<text x="${LEFT}" y="${y}">${title.replace(/`|\\(?=\|)/g, "")}</text>${bar(y + 6, ours, "#0b6e99", "Tailrace")}${bar(y + 21, theirs, "#a9b4bd", "Fluent Bit")}`;
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="660" height="${48 + rows.length * ROW}" font-family="sans-serif" font-size="13" fill="#1c2630">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    `<text x="${LEFT}" y="26" font-size="15" font-weight="bold">CPU seconds for the same lines; less is better</text>`,
    ...groups,
    "</svg>\n",
  ].join("\n");
}
