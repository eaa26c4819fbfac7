/** The query that Windows is given, when it is not just the one that was written. */
import { type Mark, sameChannel } from "./marks.js";
import type { EventLogOptions } from "./options.js";
import { attributeOf, element, elementsOf, indentedXml, parseXml, type XmlElement } from "./xml-tree.js";

type Written = Pick<EventLogOptions, "LogName" | "Query">;

const queryOf = (channel: string, xpath: string): XmlElement => ({
  ...element("Query", { ...element("Select", xpath), attributes: [["Path", channel]] }),
  attributes: [["Path", channel]],
});

export const writtenQuery = ({ Query }: Written): string => (Query?.trim() ? Query : "*");

/** The written query's `<Query>` elements, with only their clauses on `channels`. */
function queriesOn(written: Written, channels: readonly string[]): XmlElement[] {
  const list = parseXml(writtenQuery(written));
  if (!list) return [queryOf(written.LogName, writtenQuery(written))];
  return elementsOf(list).flatMap((query) => {
    const clauses = elementsOf(query).flatMap((clause): XmlElement | [] => {
      const path = attributeOf(clause, "Path") ?? attributeOf(query, "Path") ?? written.LogName;
      return channels.some((channel) => sameChannel(channel, path)) ? { ...clause, attributes: [["Path", path]] } : [];
    });
    const select = clauses.find(({ name }) => name === "Select");
    return select ? { name: "Query", attributes: select.attributes, children: clauses } : [];
  });
}

/** The written query as a `<QueryList>` on `channels` alone, which also selects the events that `marked` name. */
export function queryList(written: Written, channels: readonly string[], marked: readonly Mark[] = []): string {
  const queries = [
    ...queriesOn(written, channels),
    ...marked.map(({ channel, recordId }) => queryOf(channel, `*[System[EventRecordID=${recordId}]]`)),
  ];
  const numbered = queries.map(
    (query, id): XmlElement => ({ ...query, attributes: [["Id", `${id}`], ...query.attributes] }),
  );
  return indentedXml(element("QueryList", ...numbered), '"');
}
