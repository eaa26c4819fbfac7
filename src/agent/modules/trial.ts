import { execFile } from "node:child_process";
import { pause } from "../../base/abortable-pause.js";
import { InputError } from "../../base/errors.js";
import { Counters } from "../../contracts/counters.js";
import { type Code, pathsOf } from "../../platform/modules/code.js";
import type { Host, TrialJob } from "../../runtime/actors/protocol.js";
import { mayReplace, noteAbandoned } from "../supervisor/abandoned.js";
import { Thread } from "../supervisor/thread.js";

const LOAD_WITHIN_MS = 15_000;
const TICK_MS = 50;
const MEND = "mend the module";

/** Node's error for an import has no line, but its syntax check prints one. */
async function placeOfSyntaxError(code: Code): Promise<string | undefined> {
  for (const [name, path] of await pathsOf(code)) {
    if (name !== "" && !/\.m?js$/i.test(name)) continue;
    const printed = await new Promise<string>((resolve) => {
      const flags = ["--input-type=module", "--check"];
      const child = execFile(process.execPath, flags, { timeout: LOAD_WITHIN_MS }, (_, __, stderr) => resolve(stderr));
      child.stdin?.on("error", () => {}).end(code.texts[name]);
    });
    const line = /^\[stdin\]:(\d+)/m.exec(printed)?.[1];
    if (line) return `${path}:${line}`;
  }
  return undefined;
}

/** Loads a module in a thread that is then thrown away. Throws an `InputError` that says why it does not load. */
export async function tryOut(code: Code, depth: TrialJob["depth"], heapLimitMb: number, signal?: AbortSignal) {
  const { file } = code;
  const name = `trial ${file}`;
  if (!mayReplace(name)) {
    throw new InputError(`earlier versions of ${file} are stuck in a system call`, "save it again later, or restart");
  }
  const over = new AbortController();
  let verdict: InputError | "loaded" | undefined;
  const decide = (found: typeof verdict) => {
    verdict ??= found;
    over.abort();
  };
  const fail = (cause: string) => decide(new InputError(`${file} does not load: ${cause}`, MEND));
  const host: Partial<Host> = { started: () => decide("loaded"), log() {}, print() {} };
  const identity = { id: "trial", key: name, counters: new Counters().memory, poison: [], strikes: [], heapLimitMb };
  const thread = new Thread({ job: { kind: "trial", file, depth }, code: [code], ...identity }, host as Host);
  void thread.ended.then((cause) => {
    const { reason, fix } = (thread.error ?? {}) as Partial<InputError>;
    if (reason && fix) decide(new InputError(reason, fix));
    else fail(cause);
  });
  for (let waitedMs = 0; !verdict; waitedMs += TICK_MS) {
    await pause(TICK_MS, over.signal);
    const hang = thread.checkPulse(TICK_MS);
    if (hang || signal?.aborted) fail(hang ?? "the agent is stopping");
    if (waitedMs >= LOAD_WITHIN_MS) fail(`its top level had not ended after ${LOAD_WITHIN_MS / 1000} s`);
  }
  thread.inHaste = true;
  await thread.terminate();
  if (thread.abandoned) noteAbandoned(name, thread.exited);
  if (verdict === "loaded") return;
  const place = /: SyntaxError: .*[^)]$/.test(verdict.reason) ? await placeOfSyntaxError(code) : undefined;
  throw place ? new InputError(`${verdict.reason} (${place})`, verdict.fix) : verdict;
}
