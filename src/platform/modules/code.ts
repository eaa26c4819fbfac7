import { readFile, realpath, stat } from "node:fs/promises";
import { dirname, join, relative, resolve } from "node:path";
import { codeOf, InputError, messageOf } from "../../base/errors.js";
import { formatBytes } from "../../base/units.js";

/** One version of a user's module. Plain data. */
export interface Code {
  file: string;
  /** Its own text under "", and that of each file which it imports by a relative path, under that path from its folder. */
  texts: Record<string, string>;
}

const MAX_FILE_BYTES = 16 << 20;
const MAX_FILES = 500;
/** A match in a comment or a string does no harm: that file is only watched too. */
const RELATIVE_IMPORT = /\b(?:from|import)\s*\(?\s*["'](\.\.?\/[^"'\n]+\.(?:[cm]?js|json))["']/g;

/** Where each of `texts` is now. Node resolves imports from where a link leads. */
export async function pathsOf({ file, texts }: Code): Promise<Map<string, string>> {
  const real = await realpath(file).catch(() => file);
  return new Map(Object.keys(texts).map((name) => [name, name === "" ? real : join(dirname(real), name)]));
}

async function readText(path: string): Promise<string> {
  const found = await stat(path);
  if (!found.isFile()) throw new InputError(`${path} is not a file`, "name the module itself");
  if (found.size > MAX_FILE_BYTES) {
    throw new InputError(`${path} is larger than ${formatBytes(MAX_FILE_BYTES)}`, "keep data in a file of its own");
  }
  return readFile(path, "utf8");
}

/** Throws an `InputError`. `onRead` hears of each path before it is read, whether or not it exists. */
export async function readCode(file: string, onRead?: (path: string) => Promise<void>): Promise<Code> {
  const texts: Code["texts"] = {};
  let real: string;
  try {
    await onRead?.(file);
    real = await realpath(file);
    if (!/\.m?js$/i.test(real)) throw new InputError(`${file} leads to ${real}`, "link it to a .mjs or .js file");
    texts[""] = await readText(real);
  } catch (error) {
    if (error instanceof InputError) throw error;
    if (codeOf(error) !== "ENOENT") throw new InputError(messageOf(error), "let this account read it");
    throw new InputError(`there is no file ${file}`, "correct Path, which is relative to the config's folder");
  }
  const found = new Set([real]);
  for (const path of found) {
    const name = path === real ? "" : relative(dirname(real), path);
    if (name !== "") await onRead?.(path);
    // If the import is a real one, loading the module reports what is wrong with it.
    const text = texts[name] ?? (await readText(path).catch(() => undefined));
    if (text === undefined) continue;
    texts[name] = text;
    for (const [, imported] of text.matchAll(RELATIVE_IMPORT)) {
      if (found.size < MAX_FILES) found.add(resolve(dirname(path), imported!));
    }
  }
  return { file, texts };
}
