import { appendFileSync, readFileSync, writeFileSync } from "node:fs";

const ESCAPES = { "\\": "\\\\", "\t": "\\t", "\n": "\\n" };

/** The test's end of a stand-in DLL; see stand-ins/script.h. */
export class Script {
  #file;

  constructor(file) {
    this.#file = file;
    this.reset();
  }

  /** Each process plays the script from its top. Reset it between two processes to give the second another past. */
  reset() {
    writeFileSync(`${this.#file}.script`, "");
    writeFileSync(`${this.#file}.journal`, "");
  }

  /** Appends commands, each a list of fields. A Buffer is sent as hex. */
  send(...commands) {
    const field = (value) =>
      Buffer.isBuffer(value) ? value.toString("hex") : String(value).replace(/[\\\t\n]/g, (char) => ESCAPES[char]);
    appendFileSync(`${this.#file}.script`, commands.map((fields) => `${fields.map(field).join("\t")}\n`).join(""));
  }

  /** The lines that the stand-in has noted. */
  get journal() {
    return readFileSync(`${this.#file}.journal`, "utf8").split("\n").slice(0, -1);
  }
}
