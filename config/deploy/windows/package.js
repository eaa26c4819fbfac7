// npm run package:windows [-- FOLDER]: builds the folder tailrace, tailrace.zip and tailrace.msi in release/.
// On Windows, which has no wixl, it builds the first two.
import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { zipSync } from "fflate";
import { installSystemPackages, ROOT } from "./downloads.js";
import { filesIn, layOut } from "./layout.js";
import { buildMsi, MSI_TOOLS } from "./msi.js";

const onWindows = process.platform === "win32";
const folder = resolve(process.argv[2] ?? join(ROOT, "release"), "tailrace");
const [zip, msi] = [`${folder}.zip`, `${folder}.msi`];
const announce = (file) => console.log(`${file}  ${Math.round(statSync(file).size / 1e6)} MB`);

if (!onWindows) installSystemPackages({ wine: ["wine", "wine64"], ...MSI_TOOLS });
for (const old of [folder, zip, msi]) rmSync(old, { recursive: true, force: true });
const version = layOut(folder);
const entries = filesIn(folder).map((file) => [`tailrace/${file}`, readFileSync(join(folder, file))]);
writeFileSync(zip, zipSync(Object.fromEntries(entries), { level: 3 }));
announce(zip);
if (!onWindows) {
  buildMsi(folder, version, msi);
  announce(msi);
}
