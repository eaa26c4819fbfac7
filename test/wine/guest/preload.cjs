// Loaded into every thread of node.exe under Wine, ahead of the product, which knows nothing of it.
const { existsSync } = require("node:fs");
const { createRequire } = require("node:module");
const { Socket } = require("node:net");
const { join } = require("node:path");
const { isMainThread } = require("node:worker_threads");

// A packaged node.exe has its libraries beside it.
const library = existsSync(join(process.execPath, "../node_modules")) ? createRequire(process.execPath) : require;
const koffi = library("koffi");

const standIns = JSON.parse(process.env.WINE_STAND_INS);
const load = koffi.load;

// Wine refuses one of the TCP keep-alive options, and the connection with it.
Socket.prototype.setKeepAlive = function () {
  return this;
};

// A function comes from the first stand-in that defines it, and otherwise from the DLL that was asked for.
koffi.load = (...args) => {
  const real = load(...args);
  const fakes = Object.values(standIns).map((dll) => load(dll));
  return {
    symbol: (name) => real.symbol(name),
    func(prototype) {
      const [, name] = /(\w+)\s*\(/.exec(prototype);
      return (fakes.find((fake) => defines(fake, name)) ?? real).func(prototype);
    },
  };
};

function defines(library, name) {
  try {
    return Boolean(library.symbol(name));
  } catch {
    return false;
  }
}

if (isMainThread) {
  // Loaded for good, so that a stand-in's state outlives the workers that use it.
  const pin = load("kernel32.dll").func("void *LoadLibraryW(str16)");
  for (const dll of [process.env.WINE_LMDB_SHIM, ...Object.values(standIns)]) pin(dll);
  for (const [name, dll] of Object.entries(standIns)) load(dll).func("void play_script(str)")(name);
  const patched = load(process.env.WINE_LMDB_SHIM).func("int patch_lmdb(str16)");
  if (!patched(library.resolve("@lmdb/lmdb-win32-x64/node.napi.node"))) throw new Error("cannot adapt LMDB to Wine");
}
