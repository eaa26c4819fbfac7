import { createContext, Script } from "node:vm";
import { codeOf } from "../../../base/errors.js";
import { Matcher, type Spans } from "./matcher.js";
import { type Plan, programOf } from "./program.js";
import { Safety } from "./safety.js";
import { PatternTimeout } from "./timeout.js";

/** By native group. With `indices`, the texts may be stand-ins. */
export type Found = ArrayLike<string | undefined> & { indices?: ArrayLike<[number, number] | undefined> };

/** About what it costs to put the built-in engine under a timer. */
const FEW_STEPS = 50_000;
/** About 50 ms. Steps are counted, not timed, so a starved thread gives the same answers. */
const MOST_STEPS = 8_000_000;
const NATIVE_MS = { alone: 80, beforeMatcher: 20 };
const STARVED_TRIES = 4;

let timer: { script: Script; context: { work?: () => void } } | undefined;

/** Undefined when the time ran out. A try in which the process got little CPU says nothing, and is made again. */
function within<T>(timeout: number, work: () => T): T | undefined {
  timer ??= { script: new Script("work()"), context: createContext({}) };
  let found: T | undefined;
  timer.context.work = () => {
    found = work();
  };
  for (let tries = 0; tries < STARVED_TRIES && found === undefined; tries++) {
    const before = process.cpuUsage();
    try {
      timer.script.runInContext(timer.context, { timeout });
    } catch (error) {
      if (error instanceof RangeError) break;
      if (codeOf(error) !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
      if (process.cpuUsage(before).user / 1000 >= timeout / STARVED_TRIES) break;
    }
  }
  return found;
}

/**
 * Runs one translation of a pattern, and never for long. The built-in engine is the fastest but cannot be stopped
 * cheaply, so it runs freely only on texts that this pattern cannot stall on. The rest go to the `Matcher`, and
 * what that cannot answer soon to the built-in engine under a timer. Throws a `PatternTimeout` when neither answers.
 */
export class Search {
  /** Made at first need, as a pattern on bytes may never come here. */
  #safety: Safety | undefined;
  /** Made at first need. Null for a pattern that it cannot run. */
  #matcher: Matcher | null | undefined;
  #global: RegExp | undefined;
  /** The built-in engine has stalled where the `Matcher` then answered. */
  #nativeStalls = false;
  /** A source reads an unfinished record again and again. */
  #unanswered: string | undefined;

  constructor(
    readonly pattern: string,
    readonly native: RegExp,
    readonly plan: Plan,
  ) {}

  test(text: string): boolean {
    return this.#isSafe(text) ? this.native.test(text) : this.#carefully(text) !== null;
  }

  exec(text: string): Found | null {
    if (this.#isSafe(text)) return this.native.exec(text);
    const found = this.#carefully(text);
    return found instanceof Int32Array ? this.#groupsOf(found, text) : found;
  }

  /** The start and end of each match. Only from left to right. */
  spans(text: string): number[] {
    if (this.#isSafe(text)) return this.#nativeSpans(text);
    const matcher = this.#ownMatcher();
    const spans =
      matcher?.searchAll(text, MOST_STEPS) ??
      (matcher?.program.looks ? undefined : within(NATIVE_MS.alone, () => this.#nativeSpans(text)));
    if (!spans) throw new PatternTimeout(this.pattern);
    return spans;
  }

  #nativeSpans(text: string): number[] {
    this.#global ??= new RegExp(this.native, this.native.ignoreCase ? "gi" : "g");
    const global = this.#global;
    const spans: number[] = [];
    global.lastIndex = 0;
    for (let found = global.exec(text); found; found = global.exec(text)) {
      spans.push(found.index, global.lastIndex);
      if (found[0] === "") global.lastIndex++;
    }
    return spans;
  }

  #ownMatcher(): Matcher | null {
    if (this.#matcher === undefined) {
      // Only the built-in engine has backreferences that ignore case.
      const program = this.native.ignoreCase ? undefined : programOf(this.plan);
      this.#matcher = program ? new Matcher(program) : null;
    }
    return this.#matcher;
  }

  #isSafe(text: string): boolean {
    this.#safety ??= new Safety(this.plan);
    return this.#safety.covers(text);
  }

  #carefully(text: string): Found | Spans | null {
    const found = text === this.#unanswered ? undefined : this.#tryEach(text);
    if (found !== undefined) return found;
    this.#unanswered = text;
    throw new PatternTimeout(this.pattern);
  }

  #tryEach(text: string): Found | Spans | null | undefined {
    const matcher = this.#ownMatcher();
    if (!matcher) return within(NATIVE_MS.alone, () => this.native.exec(text));
    // The timer strikes only when the engine backtracks, and with a lookaround it can go far without.
    if (matcher.program.looks) return matcher.search(text, MOST_STEPS);
    const quick = matcher.search(text, this.#nativeStalls ? MOST_STEPS : FEW_STEPS);
    if (quick !== undefined) return quick;
    const native = within(NATIVE_MS.beforeMatcher, () => this.native.exec(text));
    if (native !== undefined || this.#nativeStalls) return native;
    const slow = matcher.search(text, MOST_STEPS);
    this.#nativeStalls = slow !== undefined;
    return slow;
  }

  #groupsOf(spans: Spans, text: string): Found {
    const found: (string | undefined)[] & { indices?: ([number, number] | undefined)[] } = [];
    if (this.native.hasIndices) found.indices = [];
    for (let at = 0; at < 2 * this.#matcher!.program.groups; at += 2) {
      const start = spans[at]!;
      found.push(start < 0 ? undefined : text.slice(start, spans[at + 1]));
      found.indices?.push([start, spans[at + 1]!]);
    }
    return found;
  }
}
