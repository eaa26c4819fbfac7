import { isDeepStrictEqual } from "node:util";
import { quote, type Report, Subject, suggest } from "../../../agent/config/report.js";
import { childOf, childrenOf, itemsOf, type Node } from "../../../agent/config/tree.js";
import { readKeys, readValues, unknownKeys, warnOfUnknown } from "../../../agent/config/values.js";
import { keywordsOf } from "../../../sources/etw/options.js";
import { type Differs, type Keys, sinkKeysFor } from "./formats.js";
import { type KeysOf, LEVELS, LOG_FORMAT, type LogFormat, SOURCE_KEYS, type SourceType } from "./keys.js";

export interface Translation {
  config: { Sources: Keys[]; Sinks: Keys[]; Pipes: Keys[] };
  /** Each with the offset of what it is about. */
  differences: { at: number; what: string }[];
}

const TYPES = Object.keys(SOURCE_KEYS) as SourceType[];

/** Level 0 is what Windows shows as Information for audits and classic events. */
function queryFor(level: (typeof LEVELS)[number]): string | undefined {
  const most = LEVELS.indexOf(level) + 1;
  if (level === "Verbose") return undefined;
  return level === "Information" ? `*[System[Level<=${most}]]` : `*[System[Level>=1 and Level<=${most}]]`;
}

function channelsOf({ channels, startAtOldestRecord }: KeysOf<"EventLog">, differs: Differs): Keys[] {
  differs("with the state on a volume, a restart goes on after the last event, whatever startAtOldestRecord says");
  return channels.map(({ name, level }) => ({
    Id: name,
    SourceType: "WindowsEventLogSource",
    LogName: name.trim(),
    Query: queryFor(level),
    InitialPosition: startAtOldestRecord ? "0" : "Bookmark",
  }));
}

function providersOf({ providers }: KeysOf<"ETW">): Keys[] {
  return providers.map(({ providerName, providerGuid, level, keywords }) => ({
    Id: providerName ?? providerGuid,
    SourceType: "WindowsETWEventSource",
    // The name is only a label beside a GUID, and classic providers are not known by theirs.
    ProviderName: (providerGuid?.replace(/[{}]/g, "") ?? providerName)?.trim(),
    TraceLevel: level === "Information" ? "Informational" : level,
    MatchAnyKeyword: keywords && keywordsOf(keywords) !== 0n ? `0x${keywordsOf(keywords).toString(16)}` : undefined,
  }));
}

function folderOf({ directory, filter, includeSubdirectories, waitInSeconds }: KeysOf<"File">, differs: Differs): Keys {
  if (!/^(inf|\u221e)/i.test(waitInSeconds.trim()))
    differs(`a missing folder is waited for without end, not for ${waitInSeconds} s (waitInSeconds)`);
  if (/inetpub[\\/]+logs/i.test(directory))
    differs('to get the columns of IIS logs as fields, use "SourceType": "W3SVCLogSource" without a RecordParser');
  return {
    Id: directory.split(/[\\/:]/).findLast(Boolean),
    SourceType: "DirectorySource",
    Directory: directory.trim().replace(/^[a-z]:$/i, "$&\\"),
    FileNameFilter: filter,
    IncludeSubdirectories: includeSubdirectories,
    RecordParser: "SingleLine",
  };
}

function freeId(wanted: unknown, taken: readonly Keys[]): string {
  const stem =
    String(wanted ?? "")
      .normalize()
      .replace(/[^\p{L}\p{N}]+/gu, "-")
      .replace(/^-|-$/g, "") || "source";
  const isTaken = (id: string) => taken.some(({ Id }) => String(Id).toLowerCase() === id.toLowerCase());
  let id = stem;
  for (let count = 2; isTaken(id); count++) id = `${stem}-${count}`;
  return id;
}

class Translator implements Translation {
  readonly config: Translation["config"] = { Sources: [], Sinks: [], Pipes: [] };
  readonly differences: Translation["differences"] = [];

  constructor(readonly format: LogFormat) {}

  add(node: Node, subject: Subject): void {
    const written = childOf(node, "type");
    const type = TYPES.find((each) => each.toLowerCase() === written?.text?.trim().toLowerCase());
    if (!type) {
      const cause = written?.text ? `${quote(written.text)} is no type of source` : "it has no type";
      subject.error(written?.at ?? node.at, cause, suggest(written?.text ?? "", TYPES));
      return;
    }
    const keys = readValues(SOURCE_KEYS[type], node, subject) as KeysOf<"EventLog"> & KeysOf<"ETW"> & KeysOf<"File">;
    for (const provider of type === "ETW" ? itemsOf(childOf(node, "providers")) : []) {
      if (["providerName", "providerGuid"].some((key) => childOf(provider, key)?.text?.trim())) continue;
      subject.key("providers").error(provider.at, "a provider is not named", "give its providerGuid or providerName");
    }
    if (subject.errors.length > 0) return;
    const differs = (what: string) => void this.differences.push({ at: node.at, what: `${type}: ${what}` });
    if (type === "Process") {
      if (keys.customLogFormat) differs("customLogFormat is not applied, as the command's output is not changed");
      return;
    }
    const printing = { format: this.format, type, layout: keys.customLogFormat, withFileNames: keys.includeFileNames };
    const sink = sinkKeysFor(printing, differs);
    if (type !== "File" && (sink.Format === "json") === keys.eventFormatMultiLine) {
      const breaks = keys.eventFormatMultiLine ? "are escaped, so that each event is one line" : "are kept";
      differs(`line breaks in a message ${breaks} (eventFormatMultiLine)`);
    }
    if (type === "File") this.#connect([folderOf(keys, differs)], sink);
    else this.#connect(type === "ETW" ? providersOf(keys) : channelsOf(keys, differs), sink);
  }

  /** Sources that are printed alike share a sink. */
  #connect(sources: Keys[], keys: Keys): void {
    const { Sources, Sinks, Pipes } = this.config;
    const sink = { SinkType: "Console", ...keys };
    const same = Sinks.find(({ Id: _, ...rest }) => isDeepStrictEqual(rest, sink));
    const SinkRef = same?.Id ?? freeId("console", Sinks);
    if (!same) Sinks.push({ Id: SinkRef, ...sink });
    for (const source of sources) {
      const Id = freeId(source.Id, Sources);
      Sources.push({ ...source, Id });
      Pipes.push({ Id: `${Id}-pipe`, SourceRef: Id, SinkRef });
    }
  }
}

/** `settings` is the file's `LogConfig`. What is wrong with it goes to `report`. */
export function translate(settings: Node, report: Report): Translation {
  const top = new Subject(report, "", "LogConfig");
  for (const unknown of unknownKeys(settings, ["logFormat", "sources"])) warnOfUnknown(unknown, top);
  const translator = new Translator(readKeys(LOG_FORMAT, settings, top).logFormat);
  const sources = childOf(settings, "sources");
  if (!sources?.isArray) top.error(sources?.at ?? settings.at, "it has no list of sources", 'write "sources": [ ... ]');
  for (const [index, node] of childrenOf(sources?.isArray && sources).entries()) {
    translator.add(node, top.key("sources").item(index));
  }
  const what = "the command's own output passes through as it is, in no format";
  translator.differences.push({ at: settings.at, what });
  return translator;
}
