import type { Log } from "../../base/log/log.js";
import { Serial } from "../../base/serial.js";
import type { ActorStatus } from "../../contracts/status.js";
import { progressAt } from "../../runtime/actors/frames.js";
import type { Host } from "../../runtime/actors/protocol.js";
import type { Surroundings } from "./surroundings.js";

type Notes = Pick<ActorStatus, "startedAt" | "problem" | "notice" | Extract<keyof ActorStatus, `last${string}`>>;

interface Reporter {
  /** Limits repeats. So does the actor's own, but afresh in each thread of one that keeps dying. */
  readonly log: Log;
  readonly moduleLog: Log;
  readonly key: string;
  readonly role: { sinkKey?: string; link?: string };
  readonly around: Surroundings;
}

/** What an actor's threads have told the supervisor, kept for `status`. */
export class Reports {
  readonly notes: Notes = {};
  setAside = 0;
  readonly #settingAside = new Serial();
  #setAsideThrough = progressAt(0, 0);

  constructor(readonly actor: Reporter) {}

  readonly calls = {
    log: (level, message) => {
      if (level === "error") this.notes.lastError = this.#dated(message);
      if (level === "warn") this.notes.lastWarning = this.#dated(message);
      this.actor.log[level](message);
    },
    print: (level, message) => this.actor.moduleLog[level](message),
    reportProblem: (problem) => {
      if (problem === undefined && this.notes.problem !== undefined) this.actor.log.info("working again");
      this.notes.problem = problem && this.actor.around.logger.redact(problem);
    },
    reportNotice: (notice) => {
      this.notes.notice = notice && this.actor.around.logger.redact(notice);
    },
    reportLoss: (what) => {
      this.notes.lastLoss = this.#dated(what);
      this.actor.log.error(what);
    },
    setAside: (records) => this.#settingAside.run(() => this.#keep(records)),
  } satisfies Partial<Host>;

  #dated(message: string) {
    return { at: Date.now(), message: this.actor.around.logger.redact(message) };
  }

  async #keep(records: Parameters<Host["setAside"]>[0]): Promise<void> {
    const { around, role, key, log } = this.actor;
    const fresh = records.filter(({ progress }) => progress === undefined || progress > this.#setAsideThrough);
    const [first] = fresh;
    if (!first) return;
    await around.store.setAside(
      role.sinkKey ?? key,
      fresh.map((record) => ({ ...record, link: role.link })),
    );
    this.#setAsideThrough = fresh.at(-1)?.progress ?? this.#setAsideThrough;
    this.setAside += fresh.length;
    this.notes.lastSetAside = this.#dated(first.reason);
    const place = first.origin ? ` (${first.origin})` : "";
    log.warn(`set aside ${fresh.length} record(s)${place}: ${first.reason}. See "tailrace queue list"`);
  }
}
