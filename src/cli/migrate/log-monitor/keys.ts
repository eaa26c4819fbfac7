// The keys of a LogMonitorConfig.json, with the defaults that LogMonitor's documentation gives.
import { InputError } from "../../../base/errors.js";
import { choice, flag, group, list, text, type Values } from "../../../contracts/options.js";
import { keywordsOf } from "../../../sources/etw/options.js";

export const LEVELS = ["Critical", "Error", "Warning", "Information", "Verbose"] as const;

const doc = "";
const level = choice(...LEVELS)({ doc, default: "Error" });
const common = { type: text({ doc }), customLogFormat: text({ doc }) };
const eventFormatMultiLine = flag({ doc, default: true });

function checkGuid(written: string): void {
  if (/^\{?[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}\}?$/i.test(written.trim())) return;
  throw new InputError(
    `"${written}" is not a GUID`,
    'copy it from "logman query providers", or give only providerName',
  );
}

const channel = { name: text({ doc, required: true }), level };
const provider = {
  providerName: text({ doc }),
  providerGuid: text({ doc, check: checkGuid }),
  level,
  keywords: text({ doc, check: keywordsOf }),
};

export const LOG_FORMAT = { logFormat: choice("JSON", "XML", "Custom")({ doc, default: "JSON" }) };

export const SOURCE_KEYS = {
  EventLog: {
    ...common,
    eventFormatMultiLine,
    startAtOldestRecord: flag({ doc, default: false }),
    channels: list(group(channel)({ doc }))({ doc, required: true }),
  },
  ETW: { ...common, eventFormatMultiLine, providers: list(group(provider)({ doc }))({ doc, required: true }) },
  File: {
    ...common,
    directory: text({ doc, required: true }),
    filter: text({ doc, default: "*" }),
    includeSubdirectories: flag({ doc, default: false }),
    includeFileNames: flag({ doc, default: false }),
    waitInSeconds: text({ doc, default: "300" }),
  },
  Process: common,
};

export type SourceType = keyof typeof SOURCE_KEYS;
export type KeysOf<T extends SourceType> = Values<(typeof SOURCE_KEYS)[T]>;
export type LogFormat = Values<typeof LOG_FORMAT>["logFormat"];
