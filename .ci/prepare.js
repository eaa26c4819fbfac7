// Builds the product when npm installs or packs this folder, and mends what npm does for "install --global GIT_URL".
//
// To prepare its clone, npm runs "npm install" there, and that run inherits --global. So it installs no build tools,
// and it replaces the folder that is being installed with a link to the clone, which is deleted soon after. This script
// then runs a second time, for the outer npm, which is when the folder can be put back. Nothing has been unpacked into
// it yet: npm unpacks a package that has "bundleDependencies" before its other dependencies, and that is why ours does.
import { execSync } from "node:child_process";
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from "node:fs";
import { basename, join } from "node:path";

const { env, platform } = process;
const isGlobal = env.npm_config_global === "true" || env.npm_config_location === "global";
const isClone = basename(process.cwd()).startsWith("git-clone");

function undoLinkToClone() {
  const folder = join(env.npm_config_global_prefix, platform === "win32" ? "" : "lib", "node_modules", "tailrace");
  if (!lstatSync(folder, { throwIfNoEntry: false })?.isSymbolicLink()) return;
  if (realpathSync(folder) !== realpathSync(".")) return;
  unlinkSync(folder);
  mkdirSync(folder);
}

if (!existsSync("node_modules/esbuild")) {
  execSync("npm ci --global=false --location=project --prefix=. --include=dev --ignore-scripts", { stdio: "inherit" });
}
const isInnerRun = env._PACOTE_NO_PREPARE_ !== undefined;
if (isClone && isGlobal && !isInnerRun) undoLinkToClone();
// npm packs a clone after the outer run, so one build is enough.
if (!(isClone && isInnerRun)) await import("../esbuild.config.js");
