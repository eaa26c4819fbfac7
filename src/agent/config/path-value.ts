import { dirname, resolve } from "node:path";
import { onWindows } from "../../base/on-windows.js";
import { expandEnvironment, expandPercent } from "../../records/templates/variables.js";
import type { Subject } from "./report.js";
import { doubtAboutPathVariable } from "./variables.js";

const MAX_LENGTH = 4096;
/** A drive, a share, or a variable that only Windows would have set. */
const WINDOWS_ROOT = /^(?:[a-z]:|\\\\|%[^%]+%\\)/i;

/** Expands variables, and resolves against the config's folder, so that a service and a console find the same file. */
export function readPath(written: string, at: number, subject: Subject): string | undefined {
  if (written.length > MAX_LENGTH) return subject.error(at, `it has over ${MAX_LENGTH} characters`, "shorten it");
  for (const [, name] of written.matchAll(/\{([^{}]+)\}/g)) {
    const doubt = doubtAboutPathVariable(name!);
    if (doubt) subject.warn(at, ...doubt);
  }
  // An empty path would resolve to the config's own folder, and a source would ship that.
  const path = expandPercent(expandEnvironment(written)) || written;
  const folder = dirname(subject.report.file);
  if (onWindows) return resolve(folder, path);
  if (WINDOWS_ROOT.test(path)) return path;
  return resolve(folder, /^\.\.?\\/.test(path) ? path.replaceAll("\\", "/") : path);
}
