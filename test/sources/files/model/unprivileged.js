// Root may read any file, so permission errors are real only under another user.
import { readdirSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { Logs } from "../harness.js";

const NOBODY = 65534;

/** That user may be unable to read this checkout, so all that a source loads on first use is loaded beforehand. */
async function loadEverything() {
  const folder = new URL(".", import.meta.resolve("#src/sources/files/index.js"));
  for (const name of readdirSync(folder, { recursive: true })) {
    if (name.endsWith(".js")) await import(new URL(name, folder));
  }
  const logs = new Logs(undefined, { FileNameFilter: "*.log|*.gz", RecordParser: "Regex", Pattern: "^\\S" });
  logs.write("a.log", "one\n");
  logs.write("b.log", Buffer.from("\ufefftwo\n", "utf16le"));
  logs.write("c.gz", gzipSync("three\n"));
  await logs.drain();
}

export async function dropRoot() {
  if (process.geteuid?.() !== 0) return;
  await loadEverything();
  process.seteuid(NOBODY);
  // Ahead of the removal of temporary folders.
  process.prependListener("exit", () => process.seteuid(0));
}
