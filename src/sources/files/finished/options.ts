import { realpathSync } from "node:fs";
import { isAbsolute, join, relative, sep } from "node:path";
import type { Findings } from "../../../contracts/declaration.js";
import { choice, decimal, path, type Values } from "../../../contracts/options.js";

export const DEFAULT_COMPLETE_SECONDS = 60;

/** The keys for files that are written once. */
export const finishOptions = {
  CompleteAfterSeconds: decimal({
    doc: `For files that are written once: a file that is unchanged for this long is complete, and its last line is sent even without a line end. With \`AfterDelivery\` the default is ${DEFAULT_COMPLETE_SECONDS}.`,
    min: 0,
    example: 30,
  }),
  AfterDelivery: choice(
    "keep",
    "delete",
    "move",
  )({
    doc: "What becomes of a complete file once every sink has delivered, queued or set aside all its records.",
    default: "keep",
  }),
  MoveTo: path({
    doc: "The folder for `AfterDelivery` `move`. Nothing in it is read or overwritten.",
    example: "C:\\done",
  }),
};

export type FinishOptions = Omit<Values<typeof finishOptions>, "AfterDelivery"> & {
  readonly Directory: string;
  /** Nobody writes "withhold". It is what "delete" becomes while the config is in doubt. */
  readonly AfterDelivery: Values<typeof finishOptions>["AfterDelivery"] | "withhold";
};

/** Whether `path` is `folder` or lies in it, by their names alone. */
export function isWithin(folder: string, path: string): boolean {
  const below = relative(folder, path);
  return !isAbsolute(below) && below.split(sep)[0] !== "..";
}

export function realOrGiven(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}

/** The folder below `Directory`, and spelt as such, that moved files go to. It must not be read. */
export function movedTo({ AfterDelivery, MoveTo, Directory }: FinishOptions): string | undefined {
  if (AfterDelivery !== "move" || !MoveTo) return undefined;
  const [root, folder] = [realOrGiven(Directory), realOrGiven(MoveTo)];
  if (isWithin(root, folder)) return join(Directory, relative(root, folder));
  return isWithin(Directory, MoveTo) ? MoveTo : undefined;
}

/** Run it after the checks of the filters. */
export function checkFinishOptions(
  options: FinishOptions & { readonly InitialPosition: string; readonly InitialPositionTimestamp?: unknown },
  findings: Findings,
): void {
  const { AfterDelivery, MoveTo, Directory, InitialPosition } = options;
  if (MoveTo && AfterDelivery !== "move") findings.warn("MoveTo", "it has no effect", 'set AfterDelivery to "move"');
  if (AfterDelivery === "keep") return;
  if (AfterDelivery === "move" && !MoveTo) {
    findings.error("AfterDelivery", "there is no folder to move files to", "set MoveTo");
  } else if (AfterDelivery === "move" && relative(realOrGiven(Directory), realOrGiven(MoveTo!)) === "") {
    findings.error("MoveTo", "it is Directory itself, so moved files would be read again", "name another folder");
  }
  if (InitialPosition === "EOS" || (InitialPosition === "Timestamp" && options.InitialPositionTimestamp)) {
    findings.error(
      "AfterDelivery",
      `with InitialPosition ${InitialPosition}, there is no telling that all of a file has been sent`,
      'set InitialPosition to "0" or "Bookmark"',
    );
  }
  // A key that is ignored, or a filter that misses, may be the one that was meant to protect a file.
  const isInDoubt = findings.warned?.some(({ key, isIgnored }) => isIgnored || /Filter$|^MoveTo$/.test(key));
  if (AfterDelivery === "delete" && isInDoubt) {
    findings.overrule(
      "AfterDelivery",
      "withhold",
      "no file is deleted, as a key of this source is ignored or a filter is in doubt",
      "mend what the source's other warnings name",
    );
  } else if (options.CompleteAfterSeconds === undefined) {
    findings.warn(
      "AfterDelivery",
      `a file is taken as complete, and ${AfterDelivery}d, after ${DEFAULT_COMPLETE_SECONDS} s without a change`,
      "set CompleteAfterSeconds to more than the longest pause of its writer",
    );
  }
}
