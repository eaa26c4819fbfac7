// Preloaded into every thread. An actor suffers the mishap named in the file MISHAPS/<its id>, which it then deletes.
const { existsSync, readFile, readFileSync, rmSync, writeFile, writeFileSync } = require("node:fs");
const { setPriority } = require("node:os");
const { join } = require("node:path");
const { Worker, workerData } = require("node:worker_threads");

const MISHAPS = {
  exit: () => process.exit(0),
  reject: () => void Promise.reject(new Error("nobody handles this")),
  // Opening a pipe that has no writer blocks in the kernel.
  block: () => readFileSync(join(process.env.MISHAPS, "fifo")),
  "block-in-pool"() {
    readFile(join(process.env.MISHAPS, "fifo"), () => {});
    // The pool takes calls in order, and one that it has not taken yet is cancelled when the thread ends.
    writeFile(join(process.env.MISHAPS, "blocked"), "", () => {});
  },
  // With the process held to one core, a rival thread takes nearly all of it from this one for six seconds.
  starve() {
    const until = Date.now() + 6000;
    new Worker(`while (Date.now() < ${until});`, { eval: true });
    setPriority(19);
    while (Date.now() < until);
    writeFileSync(join(process.env.MISHAPS, "starved"), "");
  },
  abort: () => process.kill(process.pid, "SIGABRT"),
};

if (workerData?.job) {
  const file = join(process.env.MISHAPS, workerData.id);
  if (existsSync(`${file}.cannot-start`)) throw new Error("this actor cannot start");
  setInterval(() => {
    // Only once it has a heartbeat: an actor that is still starting is given a minute.
    if (new Float64Array(workerData.guard)[0] < 1) return;
    const name = existsSync(file) && readFileSync(file, "utf8");
    if (!name) return;
    if (!existsSync(`${file}.again`)) rmSync(file);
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

// In any thread, a look at HUNG_FOLDER blocks as it does on a share that is away.
if (process.env.HUNG_FOLDER) {
  const fs = require("node:fs");
  for (const calls of [fs, fs.realpathSync]) {
    for (const name of ["statSync", "existsSync", "realpathSync", "native"].filter((each) => each in calls)) {
      const call = calls[name];
      calls[name] = Object.assign((path, ...rest) => {
        if (String(path).startsWith(process.env.HUNG_FOLDER)) MISHAPS.block();
        return call(path, ...rest);
      }, call);
    }
  }
}
