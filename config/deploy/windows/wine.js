import { execFileSync, spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { cached, digest, ROOT, WINE_ENV } from "./downloads.js";

/** How programs under Wine name a file of the host. */
export const windowsPath = (hostPath) => `Z:${hostPath.replaceAll("/", "\\")}`;

/** A fresh Wine prefix that claims to be Windows 10, as Node demands. */
export function templatePrefix() {
  const version = execFileSync("wine", ["--version"], { env: { ...process.env, ...WINE_ENV }, stdio: "pipe" });
  return cached(`prefix-${digest(version)}`, (draft) => {
    const options = { env: { ...process.env, ...WINE_ENV, WINEPREFIX: draft }, stdio: "ignore" };
    execFileSync("wine", ["winecfg", "-v", "win10"], options);
    // The registry is written out when the server ends.
    spawnSync("wineserver", ["--wait"], options);
  });
}

/** Fills an empty folder with a prefix of its own registry and drive C, which shares the template's system files. */
export function copyPrefix(prefix) {
  const template = templatePrefix();
  for (const name of ["system.reg", "user.reg", "userdef.reg", ".update-timestamp"]) {
    fs.copyFileSync(join(template, name), join(prefix, name));
  }
  for (const folder of ["dosdevices", "drive_c/ProgramData", "drive_c/windows/temp"]) {
    fs.mkdirSync(join(prefix, folder), { recursive: true });
  }
  for (const name of fs
    .readdirSync(join(template, "drive_c/windows"))
    .filter((each) => !/^(temp|installer)$/i.test(each))) {
    fs.symlinkSync(join(template, "drive_c/windows", name), join(prefix, "drive_c/windows", name));
  }
  fs.symlinkSync("../drive_c", join(prefix, "dosdevices/c:"));
  fs.symlinkSync("/", join(prefix, "dosdevices/z:"));
}

/** Runs Windows programs in turn, in the checkout. `commandsFor` is given the function that spells a path for them. */
export function runOnWindows(commandsFor) {
  if (process.platform === "win32") {
    for (const [program, ...args] of commandsFor(String)) execFileSync(program, args, { cwd: ROOT, stdio: "inherit" });
    return;
  }
  const prefix = fs.mkdtempSync(join(tmpdir(), "tailrace-wine-"));
  const env = { ...process.env, ...WINE_ENV, WINEPREFIX: prefix };
  // Node under Wine cannot write to a pipe.
  const output = join(prefix, "output.txt");
  const fd = fs.openSync(output, "a");
  try {
    copyPrefix(prefix);
    for (const command of commandsFor(windowsPath)) {
      const { status } = spawnSync("wine", command, { cwd: ROOT, env, stdio: ["ignore", fd, fd] });
      if (status !== 0) throw new Error(`${command.join(" ")} failed:\n${fs.readFileSync(output, "utf8")}`);
    }
  } finally {
    fs.closeSync(fd);
    for (const flag of ["--kill", "--wait"]) spawnSync("wineserver", [flag], { env, stdio: "ignore" });
    fs.rmSync(prefix, { recursive: true, force: true });
  }
}
