import { createRequire } from "node:module";
import { mayBlock } from "../../base/blocking.js";
import { unlessAborted } from "../../base/bounded-waits.js";
import { InputError } from "../../base/errors.js";
import { type Log, logTo } from "../../base/log/log.js";
import { type Code, readCode } from "./code.js";
import { pin, urlOfSource } from "./pin.js";
import { describeThrow, sortOf } from "./thrown.js";

const SET_UP_WITHIN_MS = 30_000;
const MAX_LOGGED_LENGTH = 2000;
const EXPORT_FIX = 'write "export default function (options, context) { ... }"';
const LINKED = "linked";

/** The versions and the log that this thread was given. A command that has no supervisor takes what is on disk. */
let given: { code: readonly Code[]; log?: Log } = { code: [] };

export function useInThread(code: readonly Code[], log: Log): void {
  given = { code, log };
}

/** Bundles run from saved bytecode, in which Node offers no `import()`. The build leaves this one outside them. */
const importUrl = (url: string): Promise<{ default?: unknown }> =>
  createRequire(import.meta.url)("#dist/import.js")(url);

const urlOf = async (file: string) => pin(given.code.find((code) => code.file === file) ?? (await readCode(file)));

/** Parses the module and all that it imports, and runs none of it: the first import throws before the second's turn. */
export async function linkModule(file: string): Promise<void> {
  const [stop, url] = [urlOfSource(`throw "${LINKED}"`), await urlOf(file)].map((each) => JSON.stringify(each));
  await importUrl(urlOfSource(`import ${stop}; import checked from ${url};`)).catch((error) => {
    if (error === LINKED) return;
    const lacksDefault = error instanceof SyntaxError && error.message.includes(`'${JSON.parse(url!)}'`);
    throw lacksDefault ? new InputError(`${file} has no default export`, EXPORT_FIX) : failureOf(file, error);
  });
}

const failureOf = (file: string, error: unknown) =>
  new InputError(`${file} does not load: ${describeThrow(error)}`, "mend the module");

/** Runs the module's top level, and gives its default export. */
export async function importModule(file: string): Promise<(options: unknown, context: unknown) => unknown> {
  if (!mayBlock()) throw new Error(`${file} must not run on the supervisor's thread`);
  const exported = await importUrl(await urlOf(file)).catch((error) => Promise.reject(failureOf(file, error)));
  if (typeof exported.default === "function") return exported.default as () => unknown;
  throw new InputError(`the default export of ${file} is ${sortOf(exported.default)}`, EXPORT_FIX);
}

/** A log that takes whatever plain JavaScript passes to it. */
export const tolerantLog = (log: Log) =>
  logTo((level, message: unknown) =>
    log[level]((typeof message === "string" ? message : describeThrow(message)).slice(0, MAX_LOGGED_LENGTH)),
  );

/** Calls the module's default export, and gives what that made. Throws an `InputError`. */
export async function setUpModule(
  { Path, Options = {} }: { Path: string; Options?: object | undefined },
  { id, log }: { id: string; log: Log },
  extras: object = {},
): Promise<unknown> {
  const setUp = async () => {
    const make = await importModule(Path);
    try {
      return await make(structuredClone(Options), { id, log: tolerantLog(given.log ?? log), ...extras });
    } catch (error) {
      throw new InputError(`${Path} failed to set up: ${describeThrow(error)}`, "mend the module or its Options");
    }
  };
  const late = new AbortController();
  const reason = new InputError(
    `${Path} took over ${SET_UP_WITHIN_MS / 1000} s to set up`,
    "leave slow work for later",
  );
  const deadline = setTimeout(() => late.abort(reason), SET_UP_WITHIN_MS);
  return unlessAborted(setUp(), late.signal).finally(() => clearTimeout(deadline));
}
