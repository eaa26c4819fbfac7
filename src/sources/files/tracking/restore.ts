// Makes streams of the bookmarks that a source starts with.
import type { SourceContext } from "../../../contracts/source.js";
import { type Bookmark, bookmarkAtStart, changedOf, STARTED, withHeadOf } from "../bookmark.js";
import { targetOf } from "./folders.js";
import type { Selection } from "./selection.js";
import { isPageKey } from "./shelf.js";
import { Stream } from "./stream.js";
import type { Streams } from "./streams.js";

/** Gives the last time at which the source is known to have looked at its folders, in epoch milliseconds. */
export function restore(
  streams: Streams,
  selection: Selection,
  { bookmarks, ahead, guard }: Pick<SourceContext, "bookmarks" | "ahead" | "guard">,
): number {
  const started = bookmarks.get(STARTED);
  let lookedAt = typeof started === "number" ? started : 0;

  function restoreStream(key: string, saved: Bookmark | undefined, later: Bookmark | null | undefined): void {
    const path = (saved ?? later)?.path;
    if (path === undefined) return;
    const isLost = saved?.lost !== undefined;
    const shelved = isLost ? undefined : streams.shelf.take(path)?.bookmark;
    const { home, atHome, target } = later ?? {};
    const known = withHeadOf(
      later,
      saved ?? (shelved?.id === later!.id ? shelved : { ...bookmarkAtStart(path, later!), home, atHome, target }),
    );
    const stream = new Stream(key, known);
    stream.ahead = later ?? undefined;
    if (later === null) streams.rekey(stream);
    else if (!saved) streams.changes.set(key, known);
    if (!selection.covers(known)) {
      streams.missing.add(stream);
      if (!known.parked) streams.update(stream, { ...known, parked: true });
      return;
    }
    if (known.changed === undefined && !known.target) stream.bookmark = { ...known, target: targetOf(stream.home) };
    if (!known.parked) lookedAt = Math.max(lookedAt, changedOf(known));
    if (!isLost && !streams.placed.has(path)) streams.place(stream);
    else {
      streams.missing.add(stream);
      stream.startSearch();
    }
  }

  for (const [key, value] of bookmarks) {
    guard.beat();
    if (isPageKey(key)) streams.shelf.load(key, value as string);
  }
  for (const key of new Set([...bookmarks.keys(), ...ahead.keys()])) {
    guard.beat();
    if (key === STARTED || isPageKey(key)) continue;
    restoreStream(key, bookmarks.get(key) as Bookmark | undefined, ahead.get(key) as Bookmark | null | undefined);
  }
  return lookedAt;
}
