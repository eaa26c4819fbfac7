import { fork } from "node:child_process";
import { on, once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "../../test/support/temp.js";

/** A loopback TLS endpoint in a process of its own. */
export async function startEndpoint() {
  const child = fork(new URL("endpoint-process.js", import.meta.url));
  const [{ port, ca }] = await once(child, "message");
  const caFile = join(tempDir(), "ca.pem");
  writeFileSync(caFile, ca);

  const heard = async (field) => {
    for await (const [message] of on(child, "message")) if (message[field]) return message[field];
  };
  const ask = (message) => {
    child.send(message);
    return heard("tally");
  };
  return {
    port,
    caFile,
    url: `https://127.0.0.1:${port}`,
    /** Starts counting afresh. Returns `{ complete }`, a promise of the last expected record. */
    async expect(run) {
      await ask({ run });
      return { complete: heard("complete") };
    },
    tally: () => ask({}),
    close: () => child.disconnect(),
  };
}
