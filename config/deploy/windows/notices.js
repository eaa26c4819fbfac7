import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { NODE, nodeLicense, ROOT } from "./downloads.js";

const LICENSE = /^(licen[cs]e|notice|copying|copyright)/i;

/** Also those of the C code that a native package is built from, which lie deeper. */
function licenseTexts(folder) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && LICENSE.test(entry.name) && !/\.(js|ts|json)$/.test(entry.name))
    .map((entry) => join(entry.parentPath, entry.name))
    .filter((file) => !file.slice(folder.length).includes("node_modules"))
    .sort()
    .map((file) => readFileSync(file, "utf8").trim());
}

/** For Node, each library that the build bundled, and those in the folders `installed`. Equal texts are given once. */
export function thirdPartyNotices(installed) {
  const bundled = JSON.parse(readFileSync(join(ROOT, "build/bundled.json"), "utf8")).map((path) => join(ROOT, path));
  const holders = new Map([[nodeLicense().trim(), new Set([`Node.js ${NODE.version}`])]]);
  for (const folder of [...bundled, ...installed].filter((each) => existsSync(join(each, "package.json")))) {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const texts = licenseTexts(folder);
    if (texts.length === 0 && !license) throw new Error(`${name} names no license`);
    for (const text of texts.length > 0 ? texts : [`Under the ${license} license; the package holds no text of it.`]) {
      holders.set(text, (holders.get(text) ?? new Set()).add(`${name} ${version}`));
    }
  }
  const sections = [...holders].map(
    ([text, names]) => `${"=".repeat(78)}\n${[...names].sort().join("\n")}\n\n${text}\n`,
  );
  return ["Tailrace includes the software below, under these terms.\n", ...sections].join("\n");
}
