// Figures as people read them, for the terminal and the status page.

const threeDigits = (value: number) => String(Number(value.toPrecision(3)));

function scaled(value: number, step: number, units: readonly string[]): string {
  let power = 0;
  while (power < units.length - 1 && value / step ** power >= 999.5) power++;
  return `${threeDigits(value / step ** power)}${units[power]}`;
}

export const formatCount = (count: number) => count.toLocaleString("en-US");

/** "1 record", "2,000 records". */
export const countOf = (count: number, noun: string) => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

export const formatBytes = (bytes: number) => scaled(bytes, 1024, [" B", " KiB", " MiB", " GiB", " TiB"]);

export const formatRate = (perSecond: number) => `${scaled(Math.round(perSecond * 10) / 10, 1000, ["", "k", "M"])}/s`;

export function formatDuration(ms: number): string {
  if (ms < 999.5) return `${Math.max(0, Math.round(ms))} ms`;
  const seconds = ms / 1000;
  if (seconds < 60) return `${Number(seconds.toFixed(1))} s`;
  const minutes = Math.floor(seconds / 60);
  if (minutes < 60) return `${minutes} min`;
  const hours = Math.floor(minutes / 60);
  return hours < 24 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} d ${hours % 24} h`;
}
