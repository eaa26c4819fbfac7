import { readFileSync, statSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { decodeConfig } from "../../agent/config/decode.js";
import { InputError } from "../../base/errors.js";
import { countOf, formatBytes } from "../../base/units.js";
import type { Configured } from "../../contracts/declaration.js";
import { componentKey } from "../../contracts/names.js";
import type { Checkpoint } from "../../contracts/source.js";
import { importBookmark } from "../../sources/event-log/import.js";
import type { EventLogOptions } from "../../sources/event-log/options.js";
import { importPositions } from "../../sources/files/import.js";
import type { TailerOptions } from "../../sources/files/options.js";
import { type ConfigPair, journalName, type Migration, type Say } from "./migration.js";
import { bookmarkFiles } from "./places.js";

const MAX_FILE_BYTES = 64 << 20;
const WITHOUT_IT = "restore the file, or let the source start as its InitialPosition says";

interface Imported {
  checkpoint: Checkpoint;
  /** In words. */
  what: string;
}

/** Lines of `<path>,<byte offset>`. The path may hold commas. */
async function readPositions(text: string, file: string, source: Configured, say: Say): Promise<Imported> {
  const lines = text.split(/\r?\n/).filter((line) => line.trim() !== "");
  const positions = lines.flatMap((line) => {
    const comma = line.lastIndexOf(",");
    const digits = line.slice(comma + 1).trim();
    return comma > 0 && /^\d{1,15}$/.test(digits) ? { path: line.slice(0, comma), offset: Number(digits) } : [];
  });
  if (positions.length === 0) throw new InputError(`${file} holds no position`, WITHOUT_IT);
  const damaged = lines.length - positions.length;
  if (damaged > 0)
    say("warning", `${file} has ${countOf(damaged, "damaged line")}; such a file is sent from its start`);

  const options = source.options as TailerOptions;
  // Without the folder no position can be tied to its file, and everything would be sent again.
  if (!statSync(options.Directory, { throwIfNoEntry: false })?.isDirectory()) {
    throw new InputError(`the folder ${options.Directory} is not there`, "make it reachable, and migrate again");
  }
  const checkpoint = await importPositions(options, positions);
  const taken = Object.values(checkpoint).filter((value) => typeof value === "object").length;
  const stale = positions.filter(({ offset }) => offset > 0).length - taken;
  if (stale > 0) {
    say("warning", `${countOf(stale, "position")} in ${file} fit no file; one that has shrunk is sent from its start`);
  }
  return { checkpoint, what: countOf(taken, "file position") };
}

/** It looks like JSON, but has raw line breaks in a string. */
function readEventBookmark(text: string, file: string, source: Configured): Imported {
  const channel = /Channel='([^']*)'/.exec(text)?.[1];
  const recordId = /RecordId='(\d+)'/.exec(text)?.[1];
  if (!channel || !recordId) throw new InputError(`${file} holds no Event Log bookmark`, WITHOUT_IT);
  const checkpoint = importBookmark(source.options as EventLogOptions, { channel, recordId });
  if (Object.keys(checkpoint).length > 0)
    return { checkpoint, what: `the bookmark at event ${recordId} of ${channel}` };
  throw new InputError(`the bookmark in ${file} fits no channel that the source reads`, WITHOUT_IT);
}

/** A second run replaces what the first imported, since the AWS agent may have run on, but never Tailrace's own. */
async function save({ store }: Migration, key: string, checkpoint: Checkpoint): Promise<boolean> {
  if (!store) return true;
  const journal = journalName("source", key);
  const present = store.bookmarks.load(key);
  if (present.size > 0 && !isDeepStrictEqual(present, store.bookmarks.load(journal))) return false;
  const changes = new Map([...[...present.keys()].map((name) => [name, null] as const), ...Object.entries(checkpoint)]);
  await store.bookmarks.save(new Map([key, journal].map((name) => [name, changes])));
  return true;
}

export async function migrateBookmarks({ old, next }: ConfigPair, id: string, migration: Migration, say: Say) {
  const source = [...next.sources, ...next.idleSources].find((each) => each.id === id);
  const start = source?.options.InitialPosition;
  if (source && start === undefined) return;
  if (start === "EOS") return say("ok", "InitialPosition is EOS, so it has no bookmark, and starts at the end");
  const [file, rival] = bookmarkFiles(migration.dataDir, old.name, id);
  if (!file) return source && say("warning", `it has no bookmark, so it starts as InitialPosition "${start}" says`);
  if (!source) {
    throw new InputError(`${file} is left, as ${next.file} has no such valid source`, "mend that, and migrate again");
  }
  if (rival) {
    throw new InputError(
      `both ${file} and ${rival} could be its bookmark`,
      "move the wrong one away, and migrate again",
    );
  }
  if (statSync(file).size > MAX_FILE_BYTES) {
    throw new InputError(`${file} is larger than ${formatBytes(MAX_FILE_BYTES)}`, WITHOUT_IT);
  }

  const { text } = decodeConfig(readFileSync(file));
  const { checkpoint, what } =
    "LogName" in source.options ? readEventBookmark(text, file, source) : await readPositions(text, file, source, say);
  const saved = await save(migration, componentKey(next.name, id), checkpoint);
  if (saved) say("ok", `${migration.store ? "imported" : "would import"} ${what} from ${file}`);
  else say("ok", "Tailrace has its own bookmarks, and keeps them");
}
