// LogMonitor's formats as the keys of a Console sink.
import type { LogFormat, SourceType } from "./keys.js";

export type Keys = Record<string, unknown>;
export type Differs = (what: string) => void;

const TIME = "{format(_timestamp,'o')}";

/** The template for each `%Field%`, by its name in lower case. */
const FIELDS: Record<Exclude<SourceType, "Process">, Record<string, string>> = {
  EventLog: {
    eventsource: "{$ProviderName}",
    eventid: "{$EventId}",
    severity: "{$LevelDisplayName}",
    message: "{$Description}",
  },
  ETW: {
    severity: "{$Level}",
    providerid: "{$ProviderGuid}",
    providername: "{$ProviderName}",
    executionprocessid: "{$ProcessID}",
    executionthreadid: "{$ExecutingThreadID}",
    keyword: "{$Keywords}",
    eventid: "{$EventID}",
    eventdata: "{$Payload}",
  },
  File: { filename: "{_filename}", message: "{_record}" },
};

/** Literal text is quoted where a template would take it for its own. */
const literal = (text: string) => text.replace(/[{@]/g, "{'$&'}");

function templateOf(layout: string, type: keyof typeof FIELDS, differs: Differs): string {
  const known = new Map(Object.entries({ source: type, timestamp: TIME, ...FIELDS[type] }));
  const translate = (name: string) => {
    const template = known.get(name.toLowerCase());
    if (template === undefined) differs(`%${name}% has no counterpart, and is left empty`);
    else if (template === "{$Level}") differs("%Severity% is the level's number, from 1 for Critical");
    else if (template === "{$Payload}") differs("%EventData% is the payload as JSON, which may take several lines");
    return template ?? "";
  };
  return layout
    .split(/%([A-Za-z]+)%/)
    .map((part, index) => (index % 2 === 0 ? literal(part) : translate(part)))
    .join("");
}

function customKeys(layout: string, type: keyof typeof FIELDS, differs: Differs): Keys {
  const object = /^(.*)\|json\s*$/is.exec(layout)?.[1];
  if (object === undefined) return { TextDecorationEx: templateOf(layout, type, differs) };
  const members = [...object.matchAll(/(['"])([^'"=;]+)\1\s*:\s*(?:(['"])(.*?)\3|([^,}]*))/gs)];
  const pairs = members.map(([, , key, , quoted, bare]) => {
    return `${key}=${templateOf(quoted ?? bare!.trim(), type, differs).replaceAll(";", ",")}`;
  });
  differs("the members of customLogFormat are added to the record's own, and are all strings");
  return { Format: "json", ...(pairs.length > 0 && { ObjectDecorationEx: pairs.join(";") }) };
}

export interface Printing {
  format: LogFormat;
  type: keyof typeof FIELDS;
  layout: string | undefined;
  withFileNames?: boolean;
}

export function sinkKeysFor({ format, type, layout, withFileNames }: Printing, differs: Differs): Keys {
  if (format === "Custom" && layout) return customKeys(layout, type, differs);
  if (format === "Custom") differs("it has no customLogFormat, so it is printed as for JSON");
  else if (layout) differs("customLogFormat is not used, as logFormat is not Custom");
  const name = format === "XML" ? "XML" : "JSON";
  if (type !== "File") {
    differs(`events are printed as ${name} with the AWS agent's names for their fields, not LogMonitor's`);
    return { Format: name.toLowerCase() };
  }
  differs(`lines are printed as they are${withFileNames ? ", after the file's name" : ""}, not wrapped in ${name}`);
  return withFileNames ? { TextDecoration: "{_filename}: {_record}" } : {};
}
