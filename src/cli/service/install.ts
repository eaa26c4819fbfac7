import { mkdirSync } from "node:fs";
import { programDataDir } from "../../base/paths.js";
import { registerEventSource } from "../../platform/win32/application-log.js";
import { closeToOrdinaryUsers } from "../../platform/win32/private-dir.js";
import type { ServiceFlags } from "./flags.js";
import { installService } from "./manager.js";
import { commandLineFor, registrationOf } from "./registration.js";

/** Registers this copy of Tailrace, with every step again if it was there before. True: the service is new. */
export function install(flags: ServiceFlags): Promise<boolean> {
  return installService(flags.name, commandLineFor(flags), () => {
    registerEventSource();
    // Another account has been given rights to the folder, which closing would take away.
    if (!registrationOf(flags.name)?.runsAsSystem) return;
    // Any user could otherwise add a config there, and with it a plug-in that runs as SYSTEM.
    mkdirSync(programDataDir(), { recursive: true });
    closeToOrdinaryUsers(programDataDir());
  });
}
