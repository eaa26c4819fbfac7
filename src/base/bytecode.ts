// Runs a bundle from bytecode that the build saved, as compiling it is much of a thread's start.
// Another version of Node finds no such file, and compiles as usual.
import { isAscii } from "node:buffer";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { Script } from "node:vm";

export interface Bundle {
  start(): void;
  /** Loads the modules that it usually needs. Only these are saved, as loading bytecode has its price too. */
  preload(): Promise<unknown>;
}

const bytecodeFile = (bundle: string, role: string) =>
  `${bundle}.${role}.${process.version}-${process.platform}-${process.arch}`;

function compile(filename: string, cachedData?: Buffer): { script: Script; run(): Bundle } {
  // Bundles are ASCII, and this is the cheapest decoding.
  const script = new Script(`(function (require, module, __filename) {${readFileSync(filename, "latin1")}\n})`, {
    filename,
    cachedData,
  });
  function run(): Bundle {
    const module = { exports: {} };
    script.runInThisContext()(createRequire(filename), module, filename);
    return module.exports as Bundle;
  }
  return { script, run };
}

export function startBundle(url: string, role: string): void {
  const bundle = fileURLToPath(url);
  const saved = bytecodeFile(bundle, role);
  compile(bundle, existsSync(saved) ? readFileSync(saved) : undefined)
    .run()
    .start();
}

/** For the build. */
export async function saveBytecode(bundle: string, role: string): Promise<void> {
  const { setFlagsFromString } = process.getBuiltinModule("node:v8");
  if (!isAscii(readFileSync(bundle))) throw new Error(`${bundle} is not ASCII: escape what is not`);
  const { script, run } = compile(bundle);
  const { preload } = run();
  setFlagsFromString("--no-lazy");
  await preload();
  // V8 takes bytecode only under the flags that were set when it was saved.
  setFlagsFromString("--lazy");
  writeFileSync(bytecodeFile(bundle, role), script.createCachedData());
}
