// The Windows packages, built as a release is.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildMsi } from "../../../config/deploy/windows/msi.js";
import { tempDir } from "../../support/temp.js";
import { ROOT } from "./install.js";

export const VERSION = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).version;

/** Returns the folder that holds tailrace, tailrace.zip and tailrace.msi. */
export function buildPackages() {
  const release = tempDir();
  execFileSync(process.execPath, [join(ROOT, "config/deploy/windows/package.js"), release]);
  return release;
}

/** The MSI of a later release, which differs in its version, and runs the code `first` before its own. */
export function laterMsi(release, version, first = "") {
  const folder = join(tempDir(), "tailrace");
  execFileSync("cp", ["-a", join(release, "tailrace"), folder]);
  const edit = (file, change) => writeFileSync(join(folder, file), change(readFileSync(join(folder, file), "utf8")));
  edit("package.json", (text) => text.replace(VERSION, version));
  edit("dist/tailrace.js", (text) => text.replace("\n", `\n${first}\n`));
  buildMsi(folder, version, `${folder}.msi`);
  return `${folder}.msi`;
}
