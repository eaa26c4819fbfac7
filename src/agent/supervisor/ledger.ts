import type { Checkpoint } from "../../contracts/source.js";
import { FIRST_SEQUENCE } from "../../runtime/actors/frames.js";
import type { KnownLink } from "../identity/known.js";
import type { Bookmarks } from "../store/contract.js";
import { type Lead, leadsNameOf } from "../store/leads.js";

/** A batch that a source has published. */
export interface Entry {
  sequence: number;
  stream: string | undefined;
  /** Of its last record; undefined when it has none. */
  position: number | undefined;
  checkpoint: Checkpoint;
}

/** How far one link's sink has safely got. */
export interface Acknowledged {
  link: string;
  /** The last batch that is wholly safe. */
  sequence: number;
  /** In the batch after that one, the position up to which records are safe. */
  position: number | undefined;
}

/** Any of the numbered pipes to its sink may have been this one, so it is only sure of what they all reached. */
function reachedBy({ reached }: Lead, link: string, numbered: KnownLink["numbered"]): number | undefined {
  const own = new Map(reached).get(link);
  const former = reached.filter(([name]) => /^\d+:(.*)/s.exec(name)?.[1] === numbered?.sink);
  if (!numbered || former.length < numbered.among) return own;
  return Math.max(own ?? 0, Math.min(...former.map(([, position]) => position)));
}

function apply(changes: Iterable<[string, unknown]>, bookmarks: Map<string, unknown>): void {
  for (const [key, value] of changes) {
    if (value === null) bookmarks.delete(key);
    else bookmarks.set(key, value);
  }
}

/** A source that has not taken up an inherited lead by then has found that its stream is gone. */
const LEAD_LAPSES_AFTER_MS = 60_000;

/**
 * One source's bookmarks. A checkpoint is saved only once every sink has acknowledged the records up to it. Sinks that are
 * further on have their lead saved too, so that a slow sink does not cause repeats at a quick one after a process restart.
 */
export class Ledger {
  /** Every published checkpoint applied: where a restarted source goes on. */
  readonly published: Map<string, unknown>;
  /** Every saved checkpoint applied. */
  readonly safe: Map<string, unknown>;
  lastSequence = FIRST_SEQUENCE - 1;
  #unacknowledged: Entry[] = [];
  #unsaved = new Map<string, unknown>();
  /** Leads from the last process, until the saved bookmarks catch up with them. */
  readonly #inherited: Map<string, Lead>;
  #savedLeads: string[];
  #savedFor = "";
  readonly #leadsName: string;
  readonly #openedAt = performance.now();

  /** Without `store`, bookmarks last as long as the process. */
  constructor(
    readonly name: string,
    public store: Bookmarks | undefined,
  ) {
    this.#leadsName = leadsNameOf(name);
    this.published = store?.load(name) ?? new Map();
    this.safe = new Map(this.published);
    this.#inherited = (store?.load(this.#leadsName) ?? new Map()) as Map<string, Lead>;
    this.#savedLeads = [...this.#inherited.keys()];
  }

  get allSaved(): boolean {
    return this.#unacknowledged.length === 0 && this.#unsaved.size === 0;
  }

  /** See `SourceContext.ahead`. A stream that the source has dropped must not come back as one that it never saved. */
  get ahead(): Map<string, unknown> {
    const isDropped = (stream: string) => this.#unacknowledged.some(({ checkpoint }) => checkpoint[stream] === null);
    const leads = [...this.#inherited].filter(([stream]) => !isDropped(stream));
    return new Map(leads.map(([stream, { bookmark }]) => [stream, bookmark]));
  }

  /** See `PipeJob.delivered`. */
  deliveredBy(link: string, numbered?: KnownLink["numbered"]): Map<string, number> {
    const reached = [...this.#inherited].map(([stream, lead]) => [stream, reachedBy(lead, link, numbered)] as const);
    return new Map(reached.filter((pair): pair is [string, number] => pair[1] !== undefined));
  }

  /** Before the source starts: bookmarks for the keys that have none. */
  adopt(bookmarks: Iterable<[string, unknown]>): void {
    for (const [key, value] of bookmarks) {
      if (this.published.has(key)) continue;
      this.published.set(key, value);
      this.#unsaved.set(key, value);
    }
  }

  /** Has the next commit replace all that the store holds, which has not kept up. Not during a commit. */
  saveAfresh(): void {
    const stale = [...(this.store?.load(this.name).keys() ?? [])].map((key) => [key, null] as const);
    this.#unsaved = new Map([...stale, ...this.safe, ...this.#unsaved]);
    this.#savedLeads = [...(this.store?.load(this.#leadsName).keys() ?? [])];
  }

  record(entry: Entry): void {
    this.lastSequence = entry.sequence;
    this.#unacknowledged.push(entry);
    apply(Object.entries(entry.checkpoint), this.published);
  }

  /** Saves what these acknowledgements allow. One call at a time; what a failed one leaves, the next one saves. */
  async commit(acknowledged: readonly Acknowledged[]): Promise<void> {
    if (acknowledged.length === 0) return;
    this.#passThrough(Math.min(...acknowledged.map(({ sequence }) => sequence)));
    const state = JSON.stringify(acknowledged);
    if (state === this.#savedFor && this.#unsaved.size === 0) return;

    const leads = this.#leadsOf(acknowledged);
    const leadChanges = new Map<string, unknown>([...this.#savedLeads.map((key) => [key, null] as const), ...leads]);
    const changes = new Map([
      [this.name, this.#unsaved],
      [this.#leadsName, leadChanges],
    ]);
    if (this.#unsaved.size + leadChanges.size > 0) await this.store?.save(changes);
    apply(this.#unsaved, this.safe);
    this.#unsaved = new Map();
    this.#savedLeads = [...leads.keys()];
    this.#savedFor = state;
  }

  #passThrough(sequence: number): void {
    // A batch without records needs no acknowledgement. So start positions are saved even while no sink can run.
    const isOpen = (entry: Entry) => entry.sequence > sequence && entry.position !== undefined;
    const firstOpen = this.#unacknowledged.findIndex(isOpen);
    const passed = this.#unacknowledged.splice(0, firstOpen < 0 ? this.#unacknowledged.length : firstOpen);
    for (const { stream = "", position = 0, checkpoint } of passed) {
      for (const [key, value] of Object.entries(checkpoint)) {
        this.#unsaved.set(key, value);
        if (value === null) this.#inherited.delete(key);
      }
      if (this.#inherited.get(stream)?.reached.every(([, reached]) => reached <= position))
        this.#inherited.delete(stream);
    }
    if (performance.now() - this.#openedAt < LEAD_LAPSES_AFTER_MS) return;
    for (const stream of this.#inherited.keys()) if (!this.published.has(stream)) this.#inherited.delete(stream);
  }

  #leadsOf(acknowledged: readonly Acknowledged[]): Map<string, Lead> {
    const leads = new Map(this.#inherited);
    for (const { sequence, stream, position: end, checkpoint } of this.#unacknowledged) {
      const reaching = acknowledged.filter((ack) => sequence <= ack.sequence + 1);
      if (reaching.length === 0) break;
      if (stream === undefined || end === undefined || (checkpoint[stream] ?? null) === null) continue;
      for (const ack of reaching) {
        const position = sequence <= ack.sequence ? end : ack.position;
        if (position === undefined) continue;
        const lead = leads.get(stream);
        const reached = new Map(lead?.reached);
        const furthest = Math.max(...reached.values());
        reached.set(ack.link, Math.max(position, reached.get(ack.link) ?? 0));
        leads.set(stream, { bookmark: end >= furthest ? checkpoint[stream] : lead?.bookmark, reached: [...reached] });
      }
    }
    return leads;
  }
}
