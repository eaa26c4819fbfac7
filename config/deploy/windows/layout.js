// The folder that the zip, the MSI and the container image all hold.
import * as fs from "node:fs";
import { join, relative } from "node:path";
import { NODE, nameOf, nativePackages, nodeExe, ROOT, sha256, windowsPackages } from "./downloads.js";
import { thirdPartyNotices } from "./notices.js";
import { runOnWindows } from "./wine.js";

const BYTECODE = /^(.*\.js)\.(\w+)\.v\d+\.\d+\.\d+-\w+-\w+$/;
/** Of a library, only what can be loaded. */
const LOADABLE = /\.(js|cjs|mjs|json|node)$/;
const NOT_LOADED = /^(test|test-jest|benchmarks?|docs?|examples?|dependencies|vendor|node_modules)\//;

/** Relative, with forward slashes, and sorted. */
export const filesIn = (folder) =>
  fs
    .readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)).replaceAll("\\", "/"))
    .sort();

function copy(from, to, isWanted) {
  for (const file of filesIn(from).filter(isWanted)) fs.cpSync(join(from, file), join(to, file));
}

/** V8 takes only bytecode that its own build made, so the packaged node.exe saves what the build saved for this Node. */
function saveBytecode(folder) {
  const script = 'import("#src/base/bytecode.js").then(({ saveBytecode }) => saveBytecode(...process.argv.slice(1)))';
  const saved = filesIn(join(ROOT, "dist")).flatMap((file) => (BYTECODE.test(file) ? [BYTECODE.exec(file)] : []));
  runOnWindows((spell) =>
    saved.map(([, bundle, role]) => [
      ...[spell(join(folder, "node.exe")), "--eval", script],
      ...[spell(join(folder, "dist", bundle)), role],
    ]),
  );
}

/** Fills `folder` from a checkout that has been built. */
export function layOut(folder) {
  const { name, version, description } = JSON.parse(fs.readFileSync(join(ROOT, "package.json"), "utf8"));
  const write = (file, text) => fs.writeFileSync(join(folder, file), text.replace(/\r?\n/g, "\r\n"));
  if (sha256(fs.readFileSync(nodeExe())) !== NODE.sha256) throw new Error(`${nodeExe()} has the wrong digest`);
  fs.cpSync(nodeExe(), join(folder, "node.exe"));
  copy(join(ROOT, "dist"), join(folder, "dist"), (file) => !BYTECODE.test(file));
  copy(join(ROOT, "config"), join(folder, "config"), (file) => !file.startsWith("deploy/"));
  copy(join(ROOT, "docs"), join(folder, "docs"), () => true);
  fs.cpSync(join(ROOT, "README.md"), join(folder, "README.md"));
  const libraries = windowsPackages().map(([path, { os }]) => ({
    path,
    source: os ? join(nativePackages(), nameOf(path)) : join(ROOT, path),
  }));
  for (const { path, source } of libraries) {
    copy(source, join(folder, path), (file) => LOADABLE.test(file) && !NOT_LOADED.test(file));
  }
  write("package.json", `${JSON.stringify({ name, version, description, type: "module" }, null, 2)}\n`);
  write("tailrace.cmd", '@"%~dp0node.exe" "%~dp0dist\\tailrace.js" %*\n');
  write("THIRD-PARTY-NOTICES.txt", thirdPartyNotices(libraries.map(({ source }) => source)));
  saveBytecode(folder);
  return version;
}
