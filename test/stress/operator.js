import { setTimeout as sleep } from "node:timers/promises";
import { edit, MISTAKES } from "./edits.js";

const TAKES_HOLD_WITHIN_MS = 40_000;
const WAYS = [...Array(8).fill("reload"), "clean restart", "sigkill"];

const reloadsOf = (agent) => agent?.logs.filter(({ msg }) => /configuration is applied/.test(msg)).length;

/** Edits the config, and finds out when each save has taken hold. */
export class Operator {
  /** How many edits there were of each kind, and saves of each way. */
  edits = {};
  saves = {};

  constructor(rig) {
    this.rig = rig;
  }

  /** Saves up to `most` edits at once. Now and then one of them is a mistake, which stays for a while. */
  async work(random, most) {
    const change = () => Array.from({ length: 1 + random.below(most) }, () => edit(this.rig.layout, random));
    if (random.below(6) === 0) {
      const names = change();
      const mistake = random.pick(Object.keys(MISTAKES));
      const { text, where } = MISTAKES[mistake](this.rig.layout.toConfig(), random);
      const staysMs = random.below(random.below(4) === 0 ? 12_000 : 2000);
      if (this.rig.calm) return this.save(this.#way(random), names);
      await this.save(this.#way(random), [...names, "mistake"], {
        text,
        mistake: `${mistake} ${where?.Id ?? ""}`.trim(),
      });
      await sleep(staysMs);
    }
    const names = change();
    await this.save(this.#way(random), names);
  }

  /** Puts every removed sink back, under a new `Id`, for the queue that it left behind. */
  async bringSinksBack() {
    const { layout, destinations } = this.rig;
    const away = destinations.filter((each) => !layout.sinks.some(({ destination }) => destination === each));
    for (const destination of away) layout.sinks.push({ Id: layout.newId("sink"), destination });
    if (away.length > 0) await this.save("reload", ["add sink"]);
  }

  /** The layout as it stands, or a `spoilt` text of it. */
  version(names = [], spoilt = undefined) {
    const { layout } = this.rig;
    const nameOf = ({ Id, writer, destination }) => `${(writer ?? destination).name}=${Id}`;
    const pipes = layout.pipes.map(
      ({ Id, source, sink, tags }) =>
        `${source.writer.name}>${sink.destination.name}[${tags?.join("") ?? "*"}]${Id ? `=${Id}` : ""}`,
    );
    const components = [...layout.sources.map(nameOf), ...layout.sinks.map(nameOf), ...pipes];
    return {
      text: JSON.stringify(layout.toConfig()),
      ...spoilt,
      sources: new Map(layout.sources.map((source) => [source.Id, source])),
      sinks: new Map(layout.sinks.map((sink) => [sink.Id, sink])),
      summary: `(${names.join(", ")}${spoilt ? `: ${spoilt.mistake}` : ""}) ${components.join(" ")}`,
    };
  }

  async save(way, names, spoilt) {
    const { service, duties, layout, journal } = this.rig;
    for (const name of names) this.edits[name] = (this.edits[name] ?? 0) + 1;
    this.saves[way] = (this.saves[way] ?? 0) + 1;
    const version = this.version(names, spoilt);
    const { agent, saved: before } = service;
    duties.change(layout);
    if (way === "reload") await journal.during("reload", undefined, () => this.#reload(version));
    else await service.restart(way, version);
    version.noticedAt = performance.now();
    if (spoilt) return;
    duties.confirm(agent === service.agent && !before.mistake);
  }

  /** Drawn even when the process must live, so that a seed gives the same edits whatever the timing. */
  #way(random) {
    const way = random.pick(WAYS);
    if (this.rig.spared > 0) return "reload";
    return way === "sigkill" && !this.rig.faults.includes(way) ? "clean restart" : way;
  }

  async #reload(version) {
    const { service } = this.rig;
    await service.save(version);
    const { agent } = service;
    const [savedAt, reloads] = [performance.now(), reloadsOf(agent)];
    for (; service.running !== version; await sleep(50)) {
      if (performance.now() - savedAt > TAKES_HOLD_WITHIN_MS) throw new Error("a saved config has had no effect");
      if (service.agent !== agent) continue;
      const { askedAt, status } = this.rig.latest;
      const refused = askedAt > savedAt ? status.configs.some(({ problem }) => problem) : undefined;
      const isAsBefore = refused === false && version.text === service.running.text;
      if (reloadsOf(agent) > reloads || isAsBefore) service.running = version;
      else if (refused && version.mistake) return;
    }
  }
}
