// An installation that an agent of state format 1 left in mid-flow: format-1.zip holds its logs and its state
// directory. Never remake the zip with a later agent, as every later version must still open it.
import { mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { unzipSync } from "fflate";
import { Table } from "#src/agent/store/table.js";
import { factsOf } from "#src/sources/files/bookmark.js";

export const ZIP = join(import.meta.dirname, "format-1.zip");

const range = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);
export const LEVELS = ["INFO", "WARN", "ERROR"];
export const appLines = (from, to, levels = LEVELS) =>
  range(from, to).flatMap((number) => levels.map((level) => `${level} app ${number}`));
export const auditLines = (from, to) => range(from, to).map((number) => `audit ${number}`);
/** The destination of `archive` refused these, so they are set aside. */
export const REFUSED = ["audit refused 1", "audit refused 2"];

/**
 * What the logs hold, and how far each flow had got. The three pipes from `app` to `live` had reached three different
 * places, each a lead over the bookmark, which `slow` held back. All that `archive` had not delivered is in its queue.
 */
export const REACHED = { written: 40, INFO: 40, WARN: 30, ERROR: 20, slow: 10, archive: 10 };

/** `ids` renames components. The position is the default one, so a source that loses its bookmarks skips lines. */
export function configOf(site, ids = {}) {
  const { app = "app", audit = "audit", live = "live", archive = "archive" } = ids;
  const source = (Id, folder) => site.source({ Id, Directory: join(site.logDir, folder), InitialPosition: undefined });
  const only = (level) => ({ SourceRef: app, SinkRef: live, Type: "RegexFilterPipe", FilterPattern: `^${level}` });
  return {
    Sources: [source(app, "app"), source(audit, "audit")],
    Sinks: [
      { Id: live, SinkType: "KinesisStream", StreamName: "live", BufferInterval: 0.05, QueueType: "memory" },
      { Id: "slow", SinkType: "KinesisStream", StreamName: "slow", BufferInterval: 0.05, QueueType: "memory" },
      { Id: archive, SinkType: "KinesisFirehose", StreamName: "archive", BufferInterval: 0.05 },
    ],
    Pipes: [
      only("WARN"),
      { Id: "errors", ...only("ERROR") },
      { SourceRef: app, SinkRef: archive },
      only("INFO"),
      { SourceRef: app, SinkRef: "slow" },
      { SourceRef: audit, SinkRef: archive },
    ],
  };
}

export function unpack(site) {
  mkdirSync(join(site.stateDir, "run"), { recursive: true });
  for (const [name, bytes] of Object.entries(unzipSync(readFileSync(ZIP)))) {
    mkdirSync(dirname(join(site.dir, name)), { recursive: true });
    writeFileSync(join(site.dir, name), bytes);
  }
}

/**
 * Bookmarks name the paths and file ids of the machine that wrote them. This puts those of the unpacked logs in their
 * place, and changes nothing else, so that the agent finds what it would after an upgrade on that machine.
 */
export async function settleIn(site) {
  const moved = (_, value) => {
    if (typeof value?.path !== "string") return value;
    const path = join(site.logDir, ...value.path.split(posix.sep).slice(-2));
    return { ...value, path, ...factsOf(statSync(path, { bigint: true })) };
  };
  const table = new Table(join(site.stateDir, "bookmarks", "bookmarks.mdb"), console);
  const changes = [];
  for (const [key, json] of table.entries()) {
    if (json.includes('"path"')) changes.push([Buffer.from(key), Buffer.from(JSON.stringify(JSON.parse(json, moved)))]);
  }
  await table.write(changes);
  await table.close();
}
