import { resolve } from "node:path";
import type { Dialect } from "../../files/dialect.js";
import type { FileSource } from "../../files/options.js";
import { createMessageParser } from "../message-parser.js";
import { asFileSource, type ContainerLogOptions } from "../options.js";
import { LogEnvelope } from "./envelope.js";
import { Generations } from "./generations.js";
import { LogWindows } from "./log-windows.js";
import { ownLogs } from "./paths.js";

/** The kubelet's archives in the making, and the binary logs of Docker's other drivers. */
const NOT_LOGS = ["*.tmp", "container-cached.log*", "**/local-logs/**"];
/** A container's log does not come back, and a node sees thousands go. */
const FORGET_AFTER_MS = 1000;
/** A pod can come and go within a second. */
const LONGEST_REST_MS = 100;

/** A `ContainerLogSource`, as the tailer takes it. */
export function tailed(options: ContainerLogOptions): { source: FileSource; dialect: Dialect } {
  const excludedBesideOwn = [options.ExcludeFilter ?? [], NOT_LOGS].flat().join("|");
  const source = asFileSource({
    ...options,
    Directory: resolve(options.Directory),
    ExcludeFilter: [excludedBesideOwn, ...(options.IncludeOwnLog ? [] : ownLogs())].join("|"),
    excludedBesideOwn,
    rotatesInPlace: true,
    forgetAfterMs: FORGET_AFTER_MS,
  });
  const dialect: Dialect = {
    open(context, guard, tailer) {
      const order = tailer && new Generations(tailer);
      return { windows: new LogWindows(source, context, guard, order), order };
    },
    longestRestMs: LONGEST_REST_MS,
    parser: async (context) => createMessageParser(options, new LogEnvelope(), context),
  };
  return { source, dialect };
}
