// Preloaded into the agent. Kills it at step number KILL_AT_STEP of its changes to the files at the top of the state
// directory STEPS_IN. The steps are: after a file is opened for writing, before it is renamed, and after that.
const fs = require("node:fs");
const { syncBuiltinESMExports } = require("node:module");
const { basename, dirname } = require("node:path");

let steps = 0;
function step(what, path) {
  if (dirname(String(path)) !== process.env.STEPS_IN || ++steps < Number(process.env.KILL_AT_STEP)) return;
  fs.writeSync(1, `${what} ${basename(path)}`);
  process.kill(process.pid, "SIGKILL");
}

const { open, rename } = fs.promises;
fs.promises.open = async (path, flags, mode) => {
  const handle = await open(path, flags, mode);
  if (flags !== "r") step("opened", path);
  return handle;
};
fs.promises.rename = async (from, to) => {
  step("written", from);
  await rename(from, to);
  step("replaced", to);
};
syncBuiltinESMExports();
