// A generation that came and went unseen, and was deleted, leaves only a gap in the numbers of the others.

import { basename, dirname } from "node:path";
import { changedOf } from "../bookmark.js";
import type { Folders, FoundFile } from "./folders.js";
import type { Log } from "./generations.js";
import { type Counter, counterOf, unpacked, unstampedPaths } from "./names.js";
import type { Stream } from "./stream.js";
import type { Streams } from "./streams.js";
import type { Survey } from "./survey.js";

/** So many numbers in a row are looked for. */
const WIDEST_GAP = 10;
/** Numbers are taken to begin at 1 if one this low is in use. logrotate's `start` is often 9 or more. */
const LOW_NUMBER = 3;
/** A rotation is given a share of the time since the last one to fill the number that it has freed, within limits. */
const FILLING = { share: 1 / 10, leastMs: 1000, mostMs: 60_000 };
/** A drain waits no longer for that, and leaves the gap to the next run. */
const DRAIN_WAIT_MS = 2000;

interface Gap {
  paths: string[];
  /** Until when, in epoch milliseconds, a rotation that is under way could explain it. */
  sureAt: number;
}

/** What lies to one side of a number. */
interface Side {
  /** The numbers that lack between it and later generations. */
  missing: number[];
  /** The number of the furthest later generation, or its own. */
  reach: number;
  hasEarlier: boolean;
}

type Look = (number: number) => FoundFile | undefined;

const between = (one: number, other: number) =>
  Array.from({ length: Math.max(0, Math.abs(one - other) - 1) }, (_, n) => Math.min(one, other) + n + 1);

function sideOf(own: number, step: 1 | -1, look: Look, isLater: (file: FoundFile) => boolean): Side {
  const side: Side = { missing: [], reach: own, hasEarlier: false };
  for (let number = own + step; number >= 0 && Math.abs(number - side.reach) <= WIDEST_GAP + 1; number += step) {
    const file = look(number);
    if (!file) continue;
    if (!isLater(file)) return { ...side, hasEarlier: true };
    side.missing.push(...between(side.reach, number));
    side.reach = number;
  }
  return side;
}

/** Undefined too for a selected `app.log.1`, whose numbers are those of `app.log`. */
function counterOfStream({ bookmark, origin }: Stream): Counter | undefined {
  return unstampedPaths(origin).some((log) => counterOf(origin, log)) ? undefined : counterOf(bookmark.path, origin);
}

/** The generations that must have come after one that left the log's name unseen, and are nowhere. */
function gapIn(log: Log, streams: Streams, folders: Folders, survey: Survey): Gap | undefined {
  const past = log.streams.filter((stream) => stream !== log.live);
  const unseen = past.filter(({ bookmark }) => bookmark.leftUnseen !== undefined);
  const [counter] = unseen.flatMap((each) => (folders.find(each.bookmark.path, false) && counterOfStream(each)) || []);
  if (!counter) return undefined;
  const since = Math.min(...unseen.map(({ bookmark }) => bookmark.leftUnseen!));
  const found = new Set<string>();
  const look: Look = (number) => {
    const path = counter.pathOf(number);
    const archives = survey.pathsIn(dirname(path), `${basename(path)}.`).filter((each) => unpacked(each) === path);
    const [file] = [path, `${path}.gz`, ...archives].flatMap((each) => folders.find(each, false) ?? []);
    if (file) found.add(path);
    return file;
  };
  // A time alone says little: the clock may have gone back, and an old generation may have been packed just now.
  const isLater = (file: FoundFile) => {
    const stream = streams.placed.get(file.path);
    if (stream?.bookmark.home) return unseen.includes(stream);
    return file.modified > since && survey.look(file, (content) => log.admits(file, content)) === true;
  };
  const own = counter.value;
  const [below, above] = [sideOf(own, -1, look, isLater), sideOf(own, 1, look, isLater)];
  const later = past.filter((stream) => unseen.includes(stream) || stream.atHome.modified > since);

  // Where numbers count up, a lone `app.log.2` says only that `app.log.1` was cleared away, if there ever was one.
  const hasHistory = log.knowsForerunners || past.length > unseen.length;
  const shifts = below.reach < own || above.hasEarlier || (above.reach === own && !hasHistory);
  const lowest = shifts && !below.hasEarlier && below.reach <= LOW_NUMBER ? between(0, below.reach) : [];
  const missing = [...lowest, ...below.missing, ...above.missing].sort((a, b) => a - b);
  look(own);
  const elsewhere = later.filter(({ bookmark }) => !found.has(unpacked(bookmark.path)));
  if (missing.length <= elsewhere.length) return undefined;
  const mayBeFilled = shifts && missing.length - elsewhere.length === 1;
  const sureAt = mayBeFilled ? Math.max(...missing.map((number) => filledBy(number, look, log))) : 0;
  return { paths: missing.slice(elsewhere.length).map(counter.pathOf), sureAt };
}

/** A rotation frees each number just before it gives it to the next file. */
function filledBy(number: number, look: Look, { live }: Log): number {
  const moved = look(number + 1);
  if (!moved) return 0;
  const next = look(number - 1);
  const movedAt = changedOf(moved);
  if ((next ? changedOf(next) : (live?.bookmark.born ?? 0)) >= movedAt) return 0;
  const patience = Math.min(Math.max((movedAt - moved.modified) * FILLING.share, FILLING.leastMs), FILLING.mostMs);
  // Where the clock is far from the files' times, no wait would end.
  return movedAt > Date.now() + FILLING.mostMs ? 0 : movedAt + patience;
}

/** Decides when a gap is a loss. */
export class Gaps {
  readonly #streams: Streams;
  readonly #folders: Folders;
  readonly #drain: boolean;
  /** By home. Names can shift while they are looked for, so a gap counts once it has been seen twice. */
  readonly #seenOnce = new Map<string, string>();

  constructor(streams: Streams, folders: Folders, drain: boolean) {
    this.#streams = streams;
    this.#folders = folders;
    this.#drain = drain;
  }

  /** Call when all of the log's generations that can be found have been. Each gap is given once. */
  judge(log: Log, survey: Survey): Gap | "waits" | undefined {
    const streams = this.#streams;
    const gap = gapIn(log, streams, this.#folders, survey);
    const seen = this.#seenOnce.get(log.home);
    this.#seenOnce.delete(log.home);
    if (gap && seen !== gap.paths.join()) {
      const waitMs = gap.sureAt - Date.now();
      if (waitMs <= 0) this.#seenOnce.set(log.home, gap.paths.join());
      if (waitMs <= (this.#drain ? DRAIN_WAIT_MS : 0)) streams.needsScan = true;
      return "waits";
    }
    for (const stream of log.streams) {
      if (stream.bookmark.leftUnseen !== undefined)
        streams.update(stream, { ...stream.bookmark, leftUnseen: undefined });
    }
    return gap;
  }
}
