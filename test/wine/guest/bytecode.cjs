// A preload that notes, in every thread, whether V8 took the bytecode of a bundle.
const { appendFileSync } = require("node:fs");
const { basename } = require("node:path");
const vm = require("node:vm");

vm.Script = class extends vm.Script {
  constructor(source, options) {
    super(source, options);
    const outcome = this.cachedDataRejected === false ? "accepted" : "compiled";
    if (options?.filename?.endsWith(".js"))
      appendFileSync("C:\\bytecode.txt", `${basename(options.filename)} ${outcome}\n`);
  }
};
