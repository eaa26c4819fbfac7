/**
 * The source's bookmark. It has one key, `events/GENERATION`, whose value lists a `Mark` for each channel of the query.
 * The generation rises whenever record ids may have come to mean other events, as they do when a log is cleared.
 */
import type { EventLogOptions } from "./options.js";
import { attributeOf, element, elementsOf, indentedXml, parseXml, type XmlElement } from "./xml-tree.js";

/** The last event of a channel that is dealt with. */
export interface Mark {
  channel: string;
  /** 0 stands before the oldest event. */
  recordId: number;
  /** When that event was created, if known, in epoch milliseconds. It tells the event from a later one with its id. */
  time?: number | undefined;
}

export const keyOf = (generation: number): string => `events/${generation}`;

export const generationOf = (key: string): number => Number(/^events\/(\d+)$/.exec(key)?.[1] ?? Number.NaN);

export const sameChannel = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

export const markOf = (marks: readonly Mark[], channel: string): Mark | undefined =>
  marks.find((mark) => sameChannel(mark.channel, channel));

/** The channels that the source reads: those of a `<QueryList>`, or else `LogName`. */
export function channelsOf({ LogName, Query = "" }: Pick<EventLogOptions, "LogName" | "Query">): string[] {
  const list = parseXml(Query);
  const paths = (list ? elementsOf(list) : []).flatMap((query) =>
    elementsOf(query)
      .filter((clause) => clause.name === "Select")
      .map((select) => attributeOf(select, "Path") ?? attributeOf(query, "Path") ?? LogName),
  );
  const distinct = paths.filter((path, index) => paths.findIndex((other) => sameChannel(other, path)) === index);
  return distinct.length > 0 ? distinct : [LogName];
}

/** For `EvtCreateBookmark`. Windows reads a channel that is left out from its oldest event. */
export function bookmarkXml(marks: readonly Mark[]): string | undefined {
  const entries = marks
    .filter((mark) => mark.recordId > 0)
    .map(
      ({ channel, recordId }): XmlElement => ({
        ...element("Bookmark"),
        attributes: [
          ["Channel", channel],
          ["RecordId", String(recordId)],
        ],
      }),
    );
  entries.at(-1)?.attributes.push(["IsCurrent", "true"]);
  return entries.length > 0 ? indentedXml(element("BookmarkList", ...entries), "'") : undefined;
}

/** The marks in a bookmark that Windows rendered. `time` is that of the event with which it was last updated. */
export function parseBookmark(xml: string, time: number | undefined): Mark[] {
  const list = parseXml(xml);
  return (list ? elementsOf(list) : []).map((entry) => ({
    channel: attributeOf(entry, "Channel") ?? "",
    recordId: Number(attributeOf(entry, "RecordId")),
    time: attributeOf(entry, "IsCurrent") === "true" ? time : undefined,
  }));
}
