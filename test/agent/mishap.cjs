// Preloaded into every thread. An actor suffers the mishap named in the file MISHAPS/<its id>, which it then deletes.
const { existsSync, readFileSync, rmSync } = require("node:fs");
const { join } = require("node:path");
const { workerData } = require("node:worker_threads");

const MISHAPS = {
  exit: () => process.exit(0),
  reject: () => void Promise.reject(new Error("nobody handles this")),
  // Opening a pipe that has no writer blocks in the kernel.
  block: () => readFileSync(join(process.env.MISHAPS, "fifo")),
  abort: () => process.kill(process.pid, "SIGABRT"),
};

if (workerData?.job) {
  const file = join(process.env.MISHAPS, workerData.id);
  if (existsSync(`${file}.cannot-start`)) throw new Error("this actor cannot start");
  setInterval(() => {
    const name = existsSync(file) && readFileSync(file, "utf8");
    if (!name) return;
    rmSync(file);
    MISHAPS[name]();
  }, 20).unref();
}

// In any thread, no pattern returns from the text HANG_ON.
if (process.env.HANG_ON) {
  const { test } = RegExp.prototype;
  const { HANG_ON } = process.env;
  RegExp.prototype.test = function (text) {
    while (text === HANG_ON);
    return test.call(this, text);
  };
}
