import type { Consumer } from "../../contracts/source.js";
import { type EventLogOptions, isPolling } from "./options.js";

/** Which optional parts of a `RawEvent` to render. */
export type Needs = Record<
  "message" | "keywordNames" | "levelName" | "taskName" | "opcodeName" | "details" | "data" | "xml",
  boolean
>;

/** Errs towards more: a template that merely contains a field's name counts as reading it. */
export function needsOf(options: EventLogOptions, consumers: readonly Consumer[]): Needs {
  const templates = consumers.flatMap((consumer) => consumer.templates).join("\n");
  const formats = (...names: string[]) => consumers.some(({ format }) => names.includes(format));
  const examined = consumers.some(({ examines }) => examines !== false);
  const text = examined || formats("") || /_record/i.test(templates);
  const reads = (name: string) => templates.includes(name);
  const polling = isPolling(options);
  const everyField = examined || formats("json", "xml");
  const byName = options.EventDataByName;
  return {
    message: text || formats("json", "xml", "sushi", "renderedxml") || reads("Description"),
    keywordNames: everyField || formats("renderedxml") || reads("Keywords"),
    levelName: polling && (text || formats("renderedxml") || reads("LevelDisplayName")),
    taskName: polling && reads("TaskDisplayName"),
    opcodeName: polling && reads("OpcodeDisplayName"),
    details: polling && reads("$"),
    data:
      (options.IncludeEventData && !byName && (everyField || reads("EventData"))) || (polling && reads("Properties")),
    xml: formats("xml", "xml2", "renderedxml") || reads("Xml") || (byName && (everyField || reads("$"))),
  };
}
