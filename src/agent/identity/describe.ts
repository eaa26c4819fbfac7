// What tells one configured component from another. Keys are hashed, as a URL may hold a password.
import { createHash } from "node:crypto";
import type { Configured } from "../../contracts/declaration.js";
import { sinks } from "../../sinks/index.js";
import { sources } from "../../sources/index.js";

export const hashOf = (...values: unknown[]) =>
  createHash("sha256").update(JSON.stringify(values)).digest("hex").slice(0, 16);

/** Keys that are not set do not count, so that a later release may add some. */
export const settingsOf = ({ type, options }: Configured) =>
  hashOf(
    type,
    Object.entries(options)
      .filter(([, value]) => value !== undefined)
      .sort(([a], [b]) => (a < b ? -1 : 1)),
  );

export function describeSource(source: Configured) {
  const { positions, readsCommand } = sources.get(source.type);
  // Whatever its settings, it reads the one command, and a successor would miss what it has not read yet.
  if (readsCommand) return { kind: source.type, place: "", selection: "" };
  if (!positions) return { kind: source.type, place: "", selection: settingsOf(source) };
  const { place, selection } = positions.describe(source.options);
  return { kind: positions.kind, place, selection: hashOf(selection) };
}

export const describeSink = (sink: Configured) => ({
  type: sink.type,
  destination: hashOf(sinks.get(sink.type).destination(sink.options, sink.id)),
  settings: settingsOf(sink),
});
