// Starts actor.js from bytecode, as every actor loads it and loads it again after each crash. Run as a program, which the
// build does, it saves that bytecode. Another version of Node finds no such file, and compiles as usual.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { Script } from "node:vm";
import { isMainThread } from "node:worker_threads";

const filename = fileURLToPath(import.meta.resolve("#dist/workers/actor.js"));
const bytecodeFile = `${filename}.${process.version}-${process.platform}-${process.arch}`;

const compile = (cachedData?: Buffer) =>
  new Script(`(function (require, __filename) {${readFileSync(filename, "utf8")}\n})`, { filename, cachedData });

if (isMainThread) {
  const { setFlagsFromString } = process.getBuiltinModule("node:v8");
  setFlagsFromString("--no-lazy");
  const script = compile();
  // V8 takes bytecode only under the flags that were set when it was saved.
  setFlagsFromString("--lazy");
  writeFileSync(bytecodeFile, script.createCachedData());
} else {
  const script = compile(existsSync(bytecodeFile) ? readFileSync(bytecodeFile) : undefined);
  script.runInThisContext()(createRequire(filename), filename);
}
