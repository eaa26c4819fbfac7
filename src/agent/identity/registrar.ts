import { messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import { Serial } from "../../base/serial.js";
import type { Configured } from "../../contracts/declaration.js";
import { componentName } from "../../contracts/names.js";
import type { Legacy } from "../../contracts/source.js";
import type { Orphan } from "../../contracts/status.js";
import { describeOrphan } from "../../contracts/status-view.js";
import { sources } from "../../sources/index.js";
import type { LoadedConfig } from "../config/loaded.js";
import { readIdentities, writeIdentities } from "../store/identities-file.js";
import { trails } from "../store/leads.js";
import { keysWithRecords, type SinkState } from "../store/sink-state.js";
import type { OpenStore } from "../store/store.js";
import { transfer } from "../store/transfer.js";
import { hidesAsMuch, holdKeyOf, type Identities, isHoldKey } from "./known.js";
import { forerunnersOf } from "./legacies.js";
import { ownersOf } from "./names.js";
import { type Resolution, resolve } from "./resolve.js";

const MAX_ABSENT_SOURCES = 100;

const holdsRecords = ({ queued, setAside }: SinkState) => queued.records + setAside.weight.records > 0;

/** Keeps the state directory's identities in step with the configs, and sees that state reaches whoever it is for. */
export class Registrar {
  identities: Identities | undefined;
  #configs: readonly LoadedConfig[] = [];
  #saved: string | undefined;
  #stored: SinkState[] = [];
  #announced: string[] = [];
  /** The sources that have yet to make up for damage to the bookmarks. */
  #damaged: Set<string> | undefined;
  readonly #saves = new Serial();

  constructor(
    readonly store: OpenStore,
    readonly log: Log,
  ) {
    this.identities = readIdentities(store.stateDir, { ...log, error: store.noteDamage });
  }

  /** In all queues and holds. */
  get queued(): number {
    return this.#stored.reduce((sum, { queued }) => sum + queued.records, 0);
  }

  /** What no configured component owns. */
  get orphans(): Orphan[] {
    const stored = this.#stored.filter(holdsRecords);
    const owners = ownersOf(
      this.identities,
      stored.map(({ key }) => key),
    );
    const queues = stored.flatMap(({ key, queued, setAside }): Orphan[] => {
      const { name, configured } = owners.get(key)!;
      const kind = isHoldKey(key) ? "pipe" : "sink";
      return configured ? [] : [{ kind, name, queued: queued.records, setAside: setAside.weight.records }];
    });
    const positions = (this.identities?.sources ?? []).filter(({ absent, positioned }) => absent && positioned);
    const ofSources = positions.map(
      ({ config, id }): Orphan => ({ kind: "source", name: componentName(config, id), queued: 0, setAside: 0 }),
    );
    return [...queues, ...ofSources];
  }

  /** Matches the configs' components to their state. It changes nothing. */
  resolve(configs: readonly LoadedConfig[]): Resolution {
    return resolve(this.#withoutTheForgettable(), configs);
  }

  /** Puts a match in force. It is on disk before any of its components runs, if the disk has room. */
  async register(configs: readonly LoadedConfig[], resolution: Resolution): Promise<void> {
    // A source may have saved its first bookmarks since the match was made.
    const positioned = new Set(this.identities?.sources.flatMap(({ name, positioned }) => (positioned ? name : [])));
    for (const source of resolution.identities.sources) if (positioned.has(source.name)) source.positioned = true;
    this.#announceLatecomers(resolution);
    if (this.#configs.length === 0) this.#countAbandoned(resolution);
    this.#configs = configs;
    this.identities = resolution.identities;
    this.#damaged ??= new Set(this.store.lostBookmarks ? this.identities.sources.map(({ name }) => name) : []);
    await this.save();
  }

  /** Finds what is stored, and says what of it has newly lost its owner. */
  async takeStock(): Promise<void> {
    const known = new Set(this.#announced);
    this.#stored = await this.store.sinks().catch((error) => {
      this.log.error(`cannot look through the stored queues: ${messageOf(error)}`);
      return this.#stored;
    });
    const orphans = this.orphans.filter(({ kind }) => kind !== "source");
    for (const orphan of orphans) if (!known.has(orphan.name)) this.log.warn(describeOrphan(orphan));
    this.#announced = orphans.map(({ name }) => name);
  }

  /** See `Positions.inherit`. */
  legaciesOf(name: string): Legacy[] {
    const { bookmarks } = this.store;
    return forerunnersOf(name, this.identities!, this.#configs, bookmarks.names())
      .map(({ name, options }) => ({ bookmarks: bookmarks.load(name), options }))
      .filter((legacy) => legacy.bookmarks.size > 0);
  }

  /** See `KnownSource.since`. Only a source that would skip what exists, and then keeps its place, has use for it. */
  owedSince(name: string, { options }: Configured): number | undefined {
    const known = this.identities?.sources.find((each) => each.name === name);
    return options.InitialPosition === "Bookmark" && !known?.positioned ? known?.since : undefined;
  }

  /** See `KnownLink.behind`. */
  async noteBehind(links: readonly string[]): Promise<void> {
    for (const link of this.identities?.links ?? []) if (links.includes(link.name)) link.behind = true;
    await this.save();
  }

  /** The stored sinks that no config has, each with a configured one that delivers to the same place. */
  get strandedQueues(): [from: string, to: string][] {
    const sinks = this.identities?.sinks ?? [];
    const stranded = sinks.filter(({ absent, name }) => absent && this.#hasQueued(name));
    return stranded.flatMap(({ name, destination }) => {
      const heir = sinks.find((other) => !other.absent && other.destination === destination);
      return heir ? [[name, heir.name] as [string, string]] : [];
    });
  }

  /** For a source whose bookmarks were lost: those with which it reads everything that it has none for. */
  async makeUpFor(name: string, source: Configured, hasOwn: boolean): Promise<Iterable<[string, unknown]>> {
    const known = this.identities?.sources.find((each) => each.name === name);
    const isGone = known?.positioned === true && !hasOwn;
    if (isGone && !this.store.lostBookmarks) {
      this.store.noteDamage(
        `the bookmarks of source ${source.id} are missing or damaged, so it reads everything again`,
      );
    }
    if (this.#damaged?.delete(name) || isGone) {
      return Object.entries((await sources.get(source.type).positions?.rewound(source.options)) ?? {});
    }
    return [];
  }

  async notePositioned(name: string): Promise<void> {
    const known = this.identities?.sources.find((each) => each.name === name);
    if (!known || (known.positioned && this.#saved)) return;
    known.positioned = true;
    await this.save();
  }

  /** The pipes that have yet to be given what was held for another. */
  get unpaidHeirs(): string[] {
    return this.#estates.flatMap(({ name, heirs }) => (this.#hasQueued(holdKeyOf(name)) ? heirs : []));
  }

  /** Gives what was held for pipes that are gone to those that came in their stead, unless one of those is `open`. */
  async handOnHolds(open: ReadonlySet<string>): Promise<void> {
    for (const { name, heirs } of this.#estates) {
      if (heirs.some((heir) => open.has(heir))) continue;
      try {
        const [from, ...to] = await Promise.all([name, ...heirs].map((link) => this.store.sink(holdKeyOf(link))));
        const append = async (batches: readonly Uint8Array[]) => {
          for (const heir of to) await heir.openQueue().append(batches);
        };
        await transfer(from!.queue, { append, hasRoom: () => true });
      } catch (error) {
        this.log.error(`cannot hand on the records that were held for a replaced pipe: ${messageOf(error)}`);
      }
    }
  }

  /** `afresh`: the file may be gone. A failure is tried again with the next bookmarks. */
  save(afresh = false): Promise<void> {
    return this.#saves.run(async () => {
      const text = JSON.stringify(this.identities);
      if (!this.identities || (text === this.#saved && !afresh)) return;
      this.#saved = undefined;
      try {
        await writeIdentities(this.store.stateDir, this.identities);
        this.#saved = text;
      } catch (error) {
        this.log.warn(`cannot note which state belongs to which component: ${messageOf(error)}`);
      }
    });
  }

  #hasQueued(key: string): boolean {
    return this.#stored.some((state) => state.key === key && state.queued.records > 0);
  }

  /** The pipes that are gone, each with the configured ones that may have its records. */
  get #estates(): { name: string; heirs: string[] }[] {
    const links = this.identities?.links ?? [];
    return links.flatMap((old) => {
      const living = links.filter((link) => !link.absent && old.heirs?.includes(link.name) && hidesAsMuch(link, old));
      return old.absent && living.length > 0 ? { name: old.name, heirs: living.map(({ name }) => name) } : [];
    });
  }

  /** At a start. Once a pipe is gone, the source's other pipes take its bookmarks past what that one still needed. */
  #countAbandoned({ identities: { links, sources, sinks } }: Resolution): void {
    const before = new Set(this.identities?.links.flatMap(({ absent, name }) => (absent ? [] : name)));
    for (const link of links.filter(({ absent, name, heirs }) => absent && before.has(name) && !heirs)) {
      const source = sources.find(({ name }) => name === link.source);
      if (!source || !links.some((other) => !other.absent && other.source === link.source)) continue;
      if (!link.behind && !trails(this.store.bookmarks, link.source, link.name)) continue;
      const message = `pipe ${componentName(link.config, link.id)} was removed while the agent was stopped, and was behind: its sink lacks records that were read. Fix: put it back, and run "tailrace rewind ${componentName(source.config, source.id)} --to TIME"`;
      // Nothing is owed to a sink that was removed with it.
      if (sinks.some(({ absent, name }) => !absent && name === link.sink)) this.store.noteLoss(message);
      else this.log.warn(message);
    }
  }

  /** A pipe that joins a source which has been read before has missed all that. */
  #announceLatecomers({ links, identities }: Resolution): void {
    const before = this.identities?.links.filter(({ absent }) => !absent) ?? [];
    const heirs = identities.links.flatMap((link) => link.heirs ?? []);
    for (const { known } of links) {
      const source = identities.sources.find(({ name }) => name === known.source);
      const isNew = !before.some(({ name }) => name === known.name) && !heirs.includes(known.name);
      if (!isNew || !source?.positioned || !before.some((link) => link.source === source.name)) continue;
      const rewind = `"tailrace rewind ${componentName(source.config, source.id)} --to TIME"`;
      this.log.info(
        `pipe ${componentName(known.config, known.id)} is new, and starts where its source is. ${rewind} sends older records, to all its sinks`,
      );
    }
  }

  /** Sinks and pipes that left earlier and have nothing stored need not be remembered. */
  #withoutTheForgettable(): Identities | undefined {
    if (!this.identities) return undefined;
    const { sources, sinks, links } = this.identities;
    const stored = new Set(keysWithRecords(this.store.stateDir));
    // A set-aside record names the pipe whose steps it has yet to pass.
    const mayBeNamed = stored.size > 0 && links.some(({ hides }) => hides);
    const kept = links.filter(({ absent, name }) => !absent || mayBeNamed || stored.has(holdKeyOf(name)));
    const absentSources = sources.filter(({ absent, positioned }) => absent && positioned).slice(0, MAX_ABSENT_SOURCES);
    return {
      ...this.identities,
      sources: sources.filter((source) => !source.absent || absentSources.includes(source)),
      sinks: sinks.filter(({ absent, name }) => !absent || stored.has(name) || kept.some(({ sink }) => sink === name)),
      links: kept,
    };
  }
}
