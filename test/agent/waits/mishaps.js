import { execFileSync } from "node:child_process";
import { closeSync, constants, existsSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { tempDir } from "../../support/temp.js";

export const NEEDS_FIFO = { skip: process.platform === "win32" && "it blocks on a named pipe" };

export async function eventually(holds) {
  for (const deadline = Date.now() + 60_000; !holds(); await sleep(20)) {
    if (Date.now() > deadline) throw new Error(`never saw ${holds}`);
  }
}

/** The options that start a site's agent with ../mishap.cjs, and ways to set that off. */
export function mishapsFor(site) {
  const dir = tempDir();
  const fifo = join(dir, "fifo");
  execFileSync("mkfifo", [fifo]);
  const nodeArgs = ["--require", join(import.meta.dirname, "../mishap.cjs")];
  const has = (name) => existsSync(join(dir, name));
  const plan = (id, mishap) => writeFileSync(join(dir, id), mishap);
  return {
    options: { env: { ...site.env, MISHAPS: dir }, nodeArgs },
    has,
    plan,
    async strike(id, mishap) {
      plan(id, mishap);
      await eventually(() => !has(id));
    },
    /** Lets every call that is blocked on the pipe return. */
    unblock: () => closeSync(openSync(fifo, constants.O_WRONLY | constants.O_NONBLOCK)),
  };
}
