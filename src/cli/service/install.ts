import { mkdirSync } from "node:fs";
import { programDataDir } from "../../base/paths.js";
import { registerEventSource } from "../../platform/win32/application-log.js";
import { ADMINISTRATORS, closeToOrdinaryUsers } from "../../platform/win32/private-dir.js";
import type { ServiceFlags } from "./flags.js";
import { installService } from "./manager.js";
import { allRegistrations, commandLineFor } from "./registration.js";

/** Registers this copy of Tailrace, with every step again if it was there before. True: the service is new. */
export function install(flags: ServiceFlags): Promise<boolean> {
  return installService(flags.name, commandLineFor(flags), () => {
    registerEventSource();
    const isNew = mkdirSync(programDataDir(), { recursive: true }) !== undefined;
    // Another account has been given rights to the folder, which closing would take away.
    if (!isNew && allRegistrations().some(({ runsAsSystem }) => !runsAsSystem)) return;
    // Any user could otherwise add a config there, and with it a plug-in that runs as SYSTEM. So could the installing
    // account without elevation, if it had rights of its own.
    closeToOrdinaryUsers(programDataDir(), ADMINISTRATORS);
  });
}
