// Where the AWS agent keeps its files.

import { statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { namesIn } from "../../agent/store/disk.js";
import { onWindows } from "../../base/on-windows.js";
import { CONFIG_NAME } from "../../base/paths.js";
import type { Configured } from "../../contracts/declaration.js";
import { MAIN_CONFIG_NAME } from "../../contracts/names.js";

const { env } = process;
const windowsFolder = (root: string) => join(root, "Amazon", "AWSKinesisTap");

export const oldConfigDir = () =>
  env.KINESISTAP_CONFIG_PATH ||
  (onWindows ? windowsFolder(env.ProgramFiles ?? "C:\\Program Files") : "/opt/amazon-kinesistap/etc");

export const oldDataDir = () =>
  env.KINESISTAP_PROGRAM_DATA ||
  (onWindows ? windowsFolder(env.ProgramData ?? "C:\\ProgramData") : "/opt/amazon-kinesistap/var");

export const oldMainFile = (from: string) => resolve(from, /\.json$/i.test(from) ? "" : CONFIG_NAME);

const folderFor = (dataDir: string, kind: "Bookmarks" | "Queue", config: string) =>
  join(dataDir, kind, config === MAIN_CONFIG_NAME ? "" : config);

const isFile = (path: string) => statSync(path, { throwIfNoEntry: false })?.isFile();

/** Usually one. Older releases numbered the files of extra configs, in a way that does not tell whose each is. */
export function bookmarkFiles(dataDir: string, config: string, id: string): string[] {
  const folder = folderFor(dataDir, "Bookmarks", config);
  const guides = join(dirname(dataDir), "KinesisTap");
  const others = config === MAIN_CONFIG_NAME ? [dataDir, join(guides, "Bookmarks"), guides] : [];
  const file = [folder, ...others].map((each) => join(each, `${id}.bm`)).find(isFile);
  if (file || config === MAIN_CONFIG_NAME) return file ? [file] : [];
  return namesIn(dirname(folder))
    .filter((name) => name.startsWith(id) && /^_\d+\.bm$/.test(name.slice(id.length)))
    .map((name) => join(dirname(folder), name));
}

/** `sink` is undefined when its entry has an error. */
export function queueFolder(dataDir: string, config: string, id: string, sink: Configured | undefined): string {
  const ignoresPath = sink?.type.startsWith("CloudWatchLogs") && !sink.options.FailoverEnabled;
  const path = ignoresPath ? undefined : (sink?.options.QueuePath as string | undefined);
  return path ? resolve(dataDir, path) : join(folderFor(dataDir, "Queue", config), id);
}
