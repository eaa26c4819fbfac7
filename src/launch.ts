// Runs a bundle from dist/code. Every actor's thread starts here, and again after each crash, so the build compiles the
// bundle to bytecode once. Another version of Node finds no such file, and compiles as usual.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { Script } from "node:vm";

const bundleOf = (name: string) =>
  join(dirname(createRequire(import.meta.url).resolve("./launch.js")), "code", `${name}.js`);
const bytecodeOf = (bundle: string) => `${bundle}.${process.version}-${process.platform}-${process.arch}`;

function compile(bundle: string, cachedData?: Buffer): Script {
  const code = `(function (module, exports, require, __filename) {${readFileSync(bundle, "utf8")}\n})`;
  return new Script(code, { filename: bundle, cachedData });
}

export function launch(name: string, module: NodeJS.Module): void {
  const bundle = bundleOf(name);
  const script = compile(bundle, existsSync(bytecodeOf(bundle)) ? readFileSync(bytecodeOf(bundle)) : undefined);
  script.runInThisContext()(module, module.exports, createRequire(bundle), bundle);
}

/** For the build. */
export async function precompile(name: string): Promise<void> {
  const { setFlagsFromString } = await import("node:v8");
  setFlagsFromString("--no-lazy");
  const script = compile(bundleOf(name));
  // V8 takes bytecode only under the flags that were set when it was saved.
  setFlagsFromString("--lazy");
  writeFileSync(bytecodeOf(bundleOf(name)), script.createCachedData());
}
