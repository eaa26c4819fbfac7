import { once } from "node:events";
import { constants } from "node:os";
import type { Agent } from "../../agent/supervisor/agent.js";
import { waitUntil } from "../../base/bounded-waits.js";
import { codeOf, messageOf } from "../../base/errors.js";
import { givenEnvironment } from "../../base/io-threads.js";
import type { Log } from "../../base/log/log.js";
import { onWindows } from "../../base/on-windows.js";
import { formatBytes } from "../../base/units.js";
import { CommandError, EXIT_FAILURE } from "../exit.js";
import { DELIVERY_SHARE } from "../run-defaults.js";
import type { Launched } from "./launcher.js";
import { Relay } from "./relay.js";

// As shells have them.
const EXIT_NOT_EXECUTABLE = 126;
const EXIT_NOT_FOUND = 127;
const EXIT_BY_SIGNAL = 128;

/** Whether the others stop the command is its own affair: many take SIGHUP as a call to reload. */
const STOP_SIGNALS = onWindows ? (["SIGINT", "SIGBREAK", "SIGHUP"] as const) : (["SIGINT", "SIGTERM"] as const);
const OTHER_SIGNALS = onWindows ? [] : (["SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGWINCH"] as const);
/** Of the time that the command leaves. */
const OUTPUT_CLOSES_SHARE = 0.1;
/** Its last lines exist nowhere else, so on a slow machine they are worth a stop that is a little late. */
const READ_AT_LEAST_MS = 1500;

/** The end of the stop timeout, which the command cannot use up: its last lines are read and queued in it. */
const reserveOf = (stopMs: number) => Math.min(1000, stopMs / 3);

function cannotStart(file: string, error: unknown): CommandError {
  const say = (cause: string, code: number) => new CommandError(`cannot start "${file}": ${cause}`, code);
  if (codeOf(error) === "EACCES") {
    return say("it is not executable. Fix: name a program, and give it the right to be run", EXIT_NOT_EXECUTABLE);
  }
  if (codeOf(error) !== "ENOENT") return say(`${messageOf(error)}. Fix: name a program`, EXIT_NOT_EXECUTABLE);
  const shell = onWindows ? "cmd /c" : "sh -c";
  const fix = `check its path and PATH, give each argument separately, and put "${shell}" before a shell's command`;
  return say(`it, or its interpreter, was not found. Fix: ${fix}`, EXIT_NOT_FOUND);
}

export interface Wrapping {
  agent: Agent;
  log: Log;
  /** Some source reads the command's output. */
  captures: boolean;
  stopMs: number;
}

/** The command of `run -- COMMAND`. The agent runs for as long as it does. */
export class WrappedCommand {
  /** Aborts when a stop is asked for, in any way. */
  readonly stopping = new AbortController();
  #launched: Launched | undefined;
  #relays: Relay[] = [];
  #stopAskedAt: number | undefined;

  constructor(readonly command: readonly string[]) {
    for (const signal of OTHER_SIGNALS) process.on(signal, () => this.#launched?.pass(signal));
    for (const signal of STOP_SIGNALS) {
      process.on(signal, () => {
        this.#launched?.pass(signal);
        this.stopping.abort();
      });
    }
  }

  /** For a stop that did not come as a signal. */
  askToStop(): void {
    if (!this.stopping.signal.aborted) this.#launched?.askToStop();
    this.stopping.abort();
  }

  /** Runs it to its end, and has the agent read and send what it left. Gives its exit code, and the stop's time left. */
  async run(wrapping: Wrapping): Promise<{ exitCode: number; leftMs: number }> {
    const { agent, log, stopMs } = wrapping;
    const exitCode = await this.#live(wrapping);
    if (exitCode === undefined) return { exitCode: 0, leftMs: stopMs };
    const endedAt = performance.now();
    const reserveMs = reserveOf(stopMs);
    const restMs = Math.max(reserveMs, (this.#stopAskedAt ?? endedAt) + stopMs - endedAt);
    const until = (ms: number) => Math.max(0, endedAt + ms - performance.now());
    const left = (share: number) => until(restMs * share);
    const leftToRead = () => Math.max(left(DELIVERY_SHARE), until(READ_AT_LEAST_MS));
    log.info(`the command has ended with code ${exitCode}`);
    this.#launched!.endAll("SIGTERM");
    await Promise.all(this.#relays.map((relay) => relay.finish(left(OUTPUT_CLOSES_SHARE), leftToRead())));
    const isRead = await agent.finish(left(DELIVERY_SHARE), leftToRead());
    if (!isRead || this.#relays.some(({ unrecorded }) => unrecorded > 0)) {
      agent.settings.store.noteLoss(
        "the end of the command's output could not be read in time. Fix: raise --stop-timeout, and keep room in the sinks' queues",
      );
    }
    return { exitCode, leftMs: Math.max(left(1), reserveMs * (1 - DELIVERY_SHARE)) };
  }

  /** Ends what it left running, and waits for its output to be out. False: some is not, and Node would wait for ever. */
  async close(withinMs: number, log: Log): Promise<boolean> {
    if (this.#launched?.child.pid) this.#launched.endAll("SIGKILL");
    const unprinted = () => this.#relays.reduce((sum, relay) => sum + relay.unprinted, 0);
    if (await waitUntil(() => unprinted() === 0, withinMs)) return true;
    log.warn(
      `the last ${formatBytes(unprinted())} of the command's output were not passed through, as nothing read them`,
    );
    return false;
  }

  /** Undefined: the stop came first. */
  async #live({ agent, log, captures, stopMs }: Wrapping): Promise<number | undefined> {
    const { launch } = await (onWindows ? import("./windows.js") : import("./posix.js"));
    const { signal } = this.stopping;
    if (signal.aborted) return undefined;
    try {
      this.#launched = launch(this.command, givenEnvironment(), captures);
      const { child, output } = this.#launched;
      this.#relays = output.map((input, index) => new Relay(input, index, () => agent.outputBuffers, log));
      if (!child.pid) throw (await once(child, "error"))[0];
    } catch (error) {
      this.#launched = undefined;
      throw cannotStart(this.command[0]!, error);
    }
    const { child, endAll } = this.#launched;
    child.on("error", (error) => log.warn(`cannot signal the command: ${messageOf(error)}`));
    let deadline: NodeJS.Timeout | undefined;
    const onStop = () => {
      this.#stopAskedAt = performance.now();
      const graceMs = stopMs - reserveOf(stopMs);
      // Whoever asked may lose patience before the command ends.
      agent.hurry();
      deadline = setTimeout(() => {
        const seconds = Math.round(graceMs / 100) / 10;
        log.warn(`the command has not stopped in ${seconds} s, and is killed. Fix: raise --stop-timeout`);
        endAll("SIGKILL");
      }, graceMs);
    };
    signal.addEventListener("abort", onStop);
    await new Promise((resolve) => child.once("exit", resolve));
    signal.removeEventListener("abort", onStop);
    clearTimeout(deadline);
    return child.signalCode ? EXIT_BY_SIGNAL + constants.signals[child.signalCode] : (child.exitCode ?? EXIT_FAILURE);
  }
}
