// Fetches and builds what the Wine suite needs, much of which the Windows packages need too.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { cached, digest, nodeExe as nodeOfVersion, ROOT } from "../../../config/deploy/windows/downloads.js";

export { nativePackages, ROOT, WINE_ENV } from "../../../config/deploy/windows/downloads.js";
export const STAND_INS = join(ROOT, "test/wine/stand-ins");
export const GCC = "x86_64-w64-mingw32-gcc";

export const nodeExe = () => nodeOfVersion(process.env.TAILRACE_WINE_NODE);

/** Compiles stand-ins/NAME.c, and returns the path of the DLL. A line `// link: -lfoo` in it adds libraries. */
export function standInDll(name) {
  const read = (file) => readFileSync(join(STAND_INS, file), "utf8");
  const source = read(`${name}.c`);
  const headers = readdirSync(STAND_INS).filter((file) => file.endsWith(".h"));
  const libraries = /^\/\/ link: (.*)$/m.exec(source)?.[1].split(" ") ?? [];
  // Not the system DLL's name, or Windows would take one for the other.
  const dll = `stand-in-${name}.dll`;
  const folder = cached(`${name}-${digest(source, ...headers.map(read))}`, (draft) => {
    const flags = ["-shared", "-O1", "-Wall", "-Werror", "-o", join(draft, dll)];
    execFileSync(GCC, [...flags, join(STAND_INS, `${name}.c`), ...libraries], { stdio: "inherit" });
  });
  return join(folder, dll);
}
