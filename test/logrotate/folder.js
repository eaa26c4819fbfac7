// A folder of logs, the programs that write them, and the real logrotate with a config and state of its own.
import { execFile } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { gunzipSync } from "node:zlib";
import { tempDir } from "../support/temp.js";

const run = promisify(execFile);
/** `dateext` allows one rotation a day. Time zones and `dateyesterday` give four days without touching the clock. */
const DAYS = [{ TZ: "DAY+24", option: "dateyesterday" }, { TZ: "DAY+24" }, { TZ: "DAY+0" }, { TZ: "DAY-24" }];

function linesIn(dir, names) {
  const files = names.map((name) => join(dir, name)).filter((path) => fs.statSync(path).isFile());
  const read = (path) => (path.endsWith(".gz") ? gunzipSync(fs.readFileSync(path)) : fs.readFileSync(path));
  return new Set(files.flatMap((path) => (path.endsWith(".xz") ? [] : read(path).toString().split("\n"))));
}

export class Folder {
  /** Each record so far, as `{ log, text }`. */
  written = [];
  #home = tempDir();
  #handles = new Map();
  #rotations = 0;

  constructor(id, set, { filter, multiLine }) {
    Object.assign(this, { id, set, filter, multiLine });
    this.logs = set.logs ?? ["app.log"];
    this.dir = join(this.#home, "var", "log");
    this.realDir = set.isLinked ? join(this.#home, "srv", "pod") : this.dir;
    for (const dir of [this.dir, this.realDir]) fs.mkdirSync(dir, { recursive: true, mode: 0o755 });
    if (set.isLinked) for (const log of this.logs) fs.symlinkSync(this.#file(log), join(this.dir, log));
    this.#reopen();
  }

  get source() {
    const parser = this.multiLine
      ? { RecordParser: "Timestamp", TimestampFormat: "yyyy-MM-dd HH:mm:ss" }
      : { RecordParser: "SingleLine" };
    const place = { Directory: this.dir, FileNameFilter: this.filter };
    return { Id: this.id, SourceType: "DirectorySource", ...place, ...parser, InitialPosition: 0 };
  }

  selects(name) {
    return new RegExp(`^${this.filter.replaceAll(".", "\\.").replaceAll("*", ".*")}$`).test(name);
  }

  write(count, { padding = "", logs = this.logs } = {}) {
    for (const log of logs) {
      const texts = Array.from({ length: count }, (_, n) => {
        const label = `${this.id} ${log} rotation ${this.#rotations} record ${this.written.length + n}`;
        return `2024-03-05 10:00:00 ${label}${padding}${this.multiLine ? `\n  at ${label}\n  at main` : ""}`;
      });
      fs.writeFileSync(this.#handles.get(log), `${texts.join("\n")}\n`);
      this.written.push(...texts.map((text) => ({ log, text })));
    }
  }

  /** How many more rotations the options allow. */
  get rotationsLeft() {
    return this.set.options.includes("dateext") ? DAYS.length - this.#rotations : Number.POSITIVE_INFINITY;
  }

  async rotate() {
    const { options, keepsOpen } = this.set;
    const { TZ, option = "" } = DAYS[Math.min(this.#rotations, DAYS.length - 1)];
    const files = this.logs.map((log) => `"${this.#file(log)}"`).join(" ");
    const config = join(this.#home, "logrotate.conf");
    fs.writeFileSync(config, [`${files} {`, "rotate 3", option, ...options.split(", "), "}\n"].join("\n"), {
      mode: 0o644,
    });
    const env = { PATH: `${process.env.PATH}:/usr/sbin`, TZ };
    await run("logrotate", ["--force", "--state", join(this.#home, "logrotate.state"), config], { env });
    if (keepsOpen) this.write(1);
    this.#rotations++;
    this.#reopen();
  }

  /** The lines in plain or gzip files, in the logs' folder or one below it. */
  readableLines() {
    return linesIn(this.realDir, fs.readdirSync(this.realDir, { recursive: true }));
  }

  /** The lines in the files that the filter selects. */
  selectedLines() {
    const names = fs.readdirSync(this.dir).filter((name) => this.selects(name) && !name.endsWith(".gz"));
    return linesIn(this.dir, names);
  }

  isNamedIn(message) {
    return message.includes(this.#home) && message.includes("app.log");
  }

  close() {
    for (const fd of this.#handles.values()) fs.closeSync(fd);
    this.#handles.clear();
  }

  remove() {
    this.close();
    fs.rmSync(this.#home, { recursive: true });
  }

  #file(log) {
    return join(this.realDir, log);
  }

  #reopen() {
    this.close();
    for (const log of this.logs) this.#handles.set(log, fs.openSync(this.#file(log), "a"));
  }
}
