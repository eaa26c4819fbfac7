import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { join } from "node:path";

/** A path in a private folder, for lines that a source is to read as a file. It goes when the command ends. */
export function scratchFile(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "tailrace-")));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.on(signal, () => process.exit(128 + constants.signals[signal]));
  }
  return join(folder, "lines");
}
