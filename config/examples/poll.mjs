// A source that polls a URL. `GET Url?after=ID` must give a JSON list of the next events, each with a rising `id`.
import { setTimeout as sleep } from "node:timers/promises";

/** @type {import("tailrace").SourceModule<{ Url: string, Seconds?: number }, { Url: string, after: number }>} */
export default async function* ({ Url, Seconds = 5 }, { bookmark, signal, drain }) {
  // The bookmark outlives an edit of Options, and another server's ids mean nothing here.
  let after = bookmark?.Url === Url ? bookmark.after : 0;
  for (;;) {
    const url = new URL(Url);
    url.searchParams.set("after", String(after));
    // A throw restarts the source from its bookmark, with a growing delay.
    const response = await fetch(url, { signal: AbortSignal.any([signal, AbortSignal.timeout(10_000)]) });
    if (!response.ok) throw new Error(`the server answered ${response.status}`);
    const events = /** @type {{ id: number }[]} */ (await response.json());
    if (events.length > 0) {
      after = events[events.length - 1].id;
      yield { records: events.map((event) => JSON.stringify(event)), bookmark: { Url, after } };
    } else if (drain) return;
    else await sleep(Seconds * 1000, undefined, { signal });
  }
}
