// What the state directory remembers of the components that have used it, so that the next config can be matched to
// their state. A `name` is what that state is stored under. It never changes, whatever happens to the `id`.

export interface Known {
  name: string;
  /** The config's name and file, and the component's id, as last seen. */
  config: string;
  file: string;
  id: string;
  /** The last config did not have it. */
  absent?: boolean | undefined;
}

export interface KnownSource extends Known {
  /** Sources of one kind can use each other's bookmarks. */
  kind: string;
  /** The folder or channel. */
  place: string;
  /** A hash of the keys that choose among what is there. */
  selection: string;
  /** The names of the sinks that it feeds. */
  sinks: string[];
  /** It has had bookmarks, so having none means that they were lost. */
  positioned?: boolean | undefined;
  /** It was broken from this time until its first start, and owes what was written meanwhile. Epoch milliseconds. */
  since?: number | undefined;
}

export interface KnownSink extends Known {
  type: string;
  /** Hashes of the keys that say where records go, and of all keys. */
  destination: string;
  settings: string;
}

/** A pipe. Its state is its lead over the source's bookmarks, and the records that are held for it. */
export interface KnownLink extends Known {
  /** The `id` was written, and not made from the pipe's place in the list. */
  named: boolean;
  /** The names of its ends. A sink that has never been valid has none. */
  source: string;
  sink?: string | undefined;
  /** Its `SourceRef` and `SinkRef`. */
  refs: [source: string, sink: string];
  /** A hash of its type and keys; "" while they are wrong. */
  filter: string;
  /** With `Steps`: hashes of what they keep from leaving, and `UNKNOWN_STEPS` while they are wrong. */
  hides?: string[] | undefined;
  /** The last stop left records that were read for it to its source's bookmarks. After a kill, only the leads tell. */
  behind?: boolean | undefined;
  /** Once absent: the pipes that came in its stead, each of which gets what was held for it. */
  heirs?: string[] | undefined;
  /** Format 1 named it `ORDINAL:SINK`, as one of so many pipes to that sink. */
  numbered?: { sink: string; among: number } | undefined;
}

export const UNKNOWN_STEPS = "?";

/** Whether a pipe may have the raw records of another: it hides all that the other did. */
export const hidesAsMuch = ({ hides }: KnownLink, other: KnownLink | undefined) =>
  (other?.hides ?? []).every((each) => hides && (each === UNKNOWN_STEPS || hides.includes(each)));

export interface Identities {
  /** The main config. */
  file: string;
  sources: KnownSource[];
  sinks: KnownSink[];
  links: KnownLink[];
  /** The sources that have been broken ever since they were first seen, and so have no state. */
  unborn?: (Pick<Known, "config" | "id"> & { since: number })[];
}

/** What a pipe's held records are stored under, beside the sinks' queues. No config's name is empty. */
export const holdKeyOf = (link: string) => `/held/${link}`;

export const isHoldKey = (key: string) => key.startsWith(holdKeyOf(""));
