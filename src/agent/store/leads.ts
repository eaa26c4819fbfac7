// How far a source's pipes had got beyond its saved bookmarks. It is stored with them, under a name of its own.
import type { Bookmarks } from "./contract.js";

/** For one stream: a bookmark beyond the saved one, and the position that each link reached on the way to it. */
export interface Lead {
  bookmark: unknown;
  reached: [link: string, position: number][];
}

export const leadsNameOf = (source: string) => `/leads/${source}`;

/** Whether another of the source's links had got further than this one, when its leads were last saved. */
export function trails(store: Bookmarks, source: string, link: string): boolean {
  return ([...store.load(leadsNameOf(source)).values()] as Lead[]).some(({ reached }) => {
    const own = new Map(reached).get(link) ?? Number.NEGATIVE_INFINITY;
    return reached.some(([, position]) => position > own);
  });
}
