import { appendFileSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Probe } from "./probe.js";

const GENERATIONS = 3;
const LINES = 1000;

export function rotationProbe(scratch: string): Probe {
  const folder = join(scratch, "logs");
  const log = join(folder, "app.log");
  mkdirSync(folder);
  writeFileSync(log, "");
  const written: string[] = [];
  const write = () => {
    const lines = Array.from({ length: LINES }, (_, index) => `line ${written.length + index} of the self-check`);
    appendFileSync(log, `${lines.join("\r\n")}\r\n`);
    written.push(...lines);
  };
  return {
    name: "Rotated log",
    source: { SourceType: "DirectorySource", Directory: folder, FileNameFilter: "*.log", RecordParser: "SingleLine" },
    async run(until) {
      let arrived: string[] = [];
      for (let generation = 1; generation <= GENERATIONS; generation++) {
        // These are still unread when the file gets a name that the filter does not select.
        write();
        renameSync(log, `${log}.${generation}`);
        write();
        arrived = await until((lines) => lines.length >= written.length);
      }
      if (arrived.toSorted().join() !== written.toSorted().join()) throw new Error("lines were repeated or changed");
      return `${written.length} lines arrived once each, across ${GENERATIONS} renames`;
    },
  };
}
