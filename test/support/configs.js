import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { loadConfig } from "#src/agent/config/load.js";
import { tempDir } from "./temp.js";

/** Writes bytes, text, or an object as JSON, and makes the folders on the way. Returns the path. */
export function put(file, content) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, typeof content === "string" || Buffer.isBuffer(content) ? content : JSON.stringify(content));
  return file;
}

export const load = (content) => loadConfig(put(join(tempDir(), "appsettings.json"), content));

export const messagesOf = ({ problems }) => problems.map(({ severity, message }) => `${severity}: ${message}`);

export const directorySource = (Id, keys) => ({
  Id,
  SourceType: "DirectorySource",
  Directory: ".",
  RecordParser: "SingleLine",
  ...keys,
});

/** A config of the source "in", the sink "out" and a pipe between them. */
export const flowConfig = ({ source, sink, pipe, ...top } = {}) => ({
  Sources: [directorySource("in", source)],
  Sinks: [{ Id: "out", SinkType: "Console", ...sink }],
  Pipes: [{ SourceRef: "in", SinkRef: "out", ...pipe }],
  ...top,
});
