import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const folders = [];
// At exit, and not after each test: by then every process that used the folder has been stopped.
process.on("exit", () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});

/** A new empty folder, removed when this process ends. */
export function tempDir() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "tailrace-")));
  folders.push(folder);
  return folder;
}
