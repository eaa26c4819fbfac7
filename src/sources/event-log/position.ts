import type { Checkpoint, SourceContext } from "../../contracts/source.js";
import { generationOf, keyOf, type Mark, markOf } from "./marks.js";

/** Where the source stands, and the checkpoints that save it. */
export class Position {
  /** A channel has no mark until its start has been decided. */
  marks: readonly Mark[];
  /** The marks up to which a sink may skip events, until they have been checked against the log. */
  ahead: readonly Mark[] | undefined;
  #generation: number;
  #highestGeneration: number;
  #savedKeys: string[];
  #savedText: string;

  constructor({ bookmarks, ahead }: Pick<SourceContext, "bookmarks" | "ahead">, channels: readonly string[]) {
    const generations = (keys: Iterable<string>) => [...keys].map(generationOf).filter((value) => value >= 0);
    this.#savedKeys = [...bookmarks.keys()];
    this.#generation = Math.max(0, ...generations(bookmarks.keys()));
    this.#highestGeneration = Math.max(this.#generation, ...generations(ahead.keys()));
    const saved = (bookmarks.get(this.key) ?? []) as Mark[];
    this.ahead = (ahead.get(this.key) ?? undefined) as Mark[] | undefined;
    this.marks = channels.flatMap((channel) => markOf(saved, channel) ?? []);
    this.#savedText = JSON.stringify({ [this.key]: saved });
    // The config now names other channels, whose ids have nothing to do with the old ones.
    const known = [...saved, ...(this.ahead ?? [])];
    if (known.some(({ channel }) => !markOf(channels.map(startOf), channel))) this.renumber();
  }

  get key(): string {
    return keyOf(this.#generation);
  }

  set(mark: Mark): void {
    const before = markOf(this.marks, mark.channel);
    this.marks = before ? this.marks.map((other) => (other === before ? mark : other)) : [...this.marks, mark];
  }

  /** Goes on under a new key, so that no sink skips an event for the id of an older one. */
  renumber(): void {
    this.#generation = ++this.#highestGeneration;
    this.ahead = undefined;
  }

  /** What has changed since the last call. */
  takeCheckpoint(): Checkpoint | undefined {
    const current = { [this.key]: this.marks };
    const text = JSON.stringify(current);
    if (text === this.#savedText) return undefined;
    const checkpoint = { ...Object.fromEntries(this.#savedKeys.map((key) => [key, null])), ...current };
    this.#savedText = text;
    this.#savedKeys = [this.key];
    return checkpoint;
  }
}

/** Before a channel's oldest event. */
export const startOf = (channel: string): Mark => ({ channel, recordId: 0 });
