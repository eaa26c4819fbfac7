// Preloaded into an agent: the file `LOCKED` cannot be opened while the file `LOCK` exists. A mode would not stop root.
const fs = require("node:fs");
const { syncBuiltinESMExports } = require("node:module");

const { openSync } = fs;
fs.openSync = (path, ...rest) => {
  if (path !== process.env.LOCKED || !fs.existsSync(process.env.LOCK)) return openSync(path, ...rest);
  throw Object.assign(new Error(`EACCES: permission denied, open '${path}'`), { code: "EACCES", syscall: "open" });
};
syncBuiltinESMExports();
