import { readFile } from "node:fs/promises";
import { register } from "node:module";
import { pathToFileURL } from "node:url";
import { type Code, pathsOf } from "./code.js";

const HOOKS = String.raw`
  let texts;
  export const initialize = (data) => void (texts = data);
  export function resolve(specifier, context, next) {
    const url = /^(\.\.?\/|file:)/.test(specifier) && URL.canParse(specifier, context.parentURL)
      && new URL(specifier, context.parentURL).href;
    return texts.has(url) ? { url, shortCircuit: true } : next(specifier, context);
  }
  export function load(url, context, next) {
    const format = url.endsWith(".json") ? "json" : url.endsWith(".cjs") ? "commonjs" : "module";
    return texts.has(url) ? { format, source: texts.get(url), shortCircuit: true } : next(url, context);
  }`;

export const urlOfSource = (source: string) => `data:text/javascript,${encodeURIComponent(source)}`;

/**
 * Makes this thread import that very version, and gives the module's URL. So an actor that restarts after a broken edit
 * gets the code that it had. Node's hooks cost a thread, so they are used only when the files have changed.
 */
export async function pin(code: Code): Promise<string> {
  const paths = await pathsOf(code);
  const changed = new Map<string, string>();
  for (const [name, path] of paths) {
    const now = await readFile(path, "utf8").catch(() => undefined);
    if (now !== code.texts[name]) changed.set(pathToFileURL(path).href, code.texts[name]!);
  }
  if (changed.size > 0) register(urlOfSource(HOOKS), { data: changed });
  return pathToFileURL(paths.get("")!).href;
}
