import type { InputError } from "../../base/errors.js";
import { nearest, oneOf } from "../../base/nearest.js";
import { redactValue } from "../../base/redact.js";
import type { Problem } from "./loaded.js";

/** Of each severity. Whoever has more than this has the wrong file. */
const MAX_PROBLEMS = 1000;
const MAX_QUOTED = 100;

/** A user's text inside a message. A login that it holds, as in a proxy's URL under the wrong key, stays out. */
export function quote(written: string): string {
  const text = redactValue(written);
  return `"${text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}...` : text}"`;
}

/** The fix for a word that is none of the candidates. */
export function suggest(written: string, candidates: readonly string[]): string {
  const meant = nearest(written, candidates);
  return meant === undefined ? `use ${oneOf(candidates)}` : `did you mean ${quote(meant)}?`;
}

/** By file: what keeps a user's module from loading, and who else can write to it. */
export type ModuleFindings = ReadonlyMap<string, Record<"error" | "exposure", InputError | undefined>>;

/** Collects one file's problems, and turns offsets in its text into lines and columns. */
export class Report {
  /** Every module that the file names, also in components that cannot run. */
  readonly modules = new Set<string>();
  readonly #lineStarts = [0];
  readonly #found: Record<Problem["severity"], Problem[]> = { error: [], warning: [] };

  constructor(
    readonly file: string,
    readonly text = "",
    readonly moduleFindings?: ModuleFindings,
  ) {
    for (const { index, 0: end } of text.matchAll(/\r\n?|\n/g)) this.#lineStarts.push(index + end.length);
  }

  /** In the order of the file. */
  get problems(): Problem[] {
    return [...this.#found.error, ...this.#found.warning].sort((a, b) => a.line - b.line || a.column - b.column);
  }

  lineOf(at: number): number {
    let [low, high] = [0, this.#lineStarts.length];
    while (high - low > 1) {
      const middle = (low + high) >>> 1;
      if (this.#lineStarts[middle]! <= at) low = middle;
      else high = middle;
    }
    return low + 1;
  }

  add(severity: Problem["severity"], at: number, message: string): void {
    const found = this.#found[severity];
    if (found.length > MAX_PROBLEMS) return;
    const line = this.lineOf(at);
    found.push({
      severity,
      file: this.file,
      line,
      column: at - this.#lineStarts[line - 1]! + 1,
      message: found.length < MAX_PROBLEMS ? message : `further ${severity}s are left out. Fix: mend the others first`,
    });
  }
}

/** A component, or a key inside one: what a message is about. */
export class Subject {
  /** Of this subject and all that is inside it. */
  readonly errors: string[] = [];
  readonly warned: { key: string; isIgnored: boolean }[] = [];
  readonly modules = new Set<string>();

  constructor(
    readonly report: Report,
    /** Such as `sink "web"`; empty for the file itself. */
    readonly name = "",
    readonly path = "",
    readonly parent?: Subject,
    /** Its warnings are errors. */
    readonly isStrict: boolean = parent?.isStrict ?? false,
  ) {}

  strict(): Subject {
    return new Subject(this.report, this.name, this.path, this, true);
  }

  key(key: string): Subject {
    return new Subject(this.report, this.name, this.path ? `${this.path}.${key}` : key, this);
  }

  item(index: number): Subject {
    return new Subject(this.report, this.name, `${this.path}[${index}]`, this);
  }

  error(at: number, reason: string, fix: string): undefined {
    const message = this.#describe(reason, fix);
    for (let subject: Subject | undefined = this; subject; subject = subject.parent) subject.errors.push(message);
    this.report.add("error", at, message);
  }

  warn(at: number, reason: string, fix: string): undefined {
    return this.isStrict ? this.error(at, reason, fix) : this.#warn(at, reason, fix, true);
  }

  /** A warning even where strict, as nothing is being ignored. */
  advise(at: number, reason: string, fix: string): undefined {
    this.#warn(at, reason, fix, false);
  }

  #warn(at: number, reason: string, fix: string, isIgnored: boolean): undefined {
    const warning = { key: this.path, isIgnored };
    for (let subject: Subject | undefined = this; subject; subject = subject.parent) subject.warned.push(warning);
    this.report.add("warning", at, this.#describe(reason, fix));
  }

  /** Its value is the path of a user's module. */
  namesModule(at: number, file: string): void {
    for (let subject: Subject | undefined = this; subject; subject = subject.parent) subject.modules.add(file);
    this.report.modules.add(file);
    const { error, exposure } = this.report.moduleFindings?.get(file) ?? {};
    if (error) this.error(at, error.reason, error.fix);
    if (exposure) this.advise(at, exposure.reason, exposure.fix);
  }

  #describe(reason: string, fix: string): string {
    const place = [this.name, this.path].filter(Boolean).join(", ");
    return `${place && `${place}: `}${reason}. Fix: ${fix}`;
  }
}
