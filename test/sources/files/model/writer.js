// A program that logs to one name, and the tool that rotates its files. It remembers all that it wrote.
import * as fs from "node:fs";
import { dirname, join, parse } from "node:path";
import { gzipSync } from "node:zlib";
import { numbered } from "../harness.js";
import { SCHEMES } from "./schemes.js";

const DAY_MS = 86_400_000;

/** What was written to a log between two rotations. */
class Generation {
  lines = [];
  bytes = Buffer.alloc(0);
  /** Where it is now, and everywhere that it has been. */
  path;
  paths = [];
  isCompressed = false;
  /** Why no evidence can lead to its lines, if that is so. */
  excuse;

  constructor(serial, token) {
    Object.assign(this, { serial, token });
  }

  placeAt(path) {
    fs.mkdirSync(dirname(path), { recursive: true });
    this.path = path;
    this.paths.push(path);
    return path;
  }
}

export class Writer {
  /** Oldest first, the deleted ones too. The last is live. */
  generations = [];
  /** The rotated ones that are still on disk, oldest first. */
  kept = [];
  #fd;
  #unwritten = Buffer.alloc(0);
  #finishArchive;

  /** `name` is in the source's folder. It is `file` itself, or a link that leads there by way of `hops`. */
  constructor({ name, file, hops, setup, clock, random }) {
    Object.assign(this, { name, file, hops, setup, clock, random });
    this.#create();
    this.#begin(1);
  }

  get live() {
    return this.generations.at(-1);
  }

  /** May stop anywhere in the last line. */
  write(records, bytesHeldBack = 0) {
    const { live, setup } = this;
    const lines = numbered(`${this.name} generation ${live.serial} é😀`, records, live.lines.length).flatMap((line) =>
      setup.multiLine ? [line, `  at ${line}`] : [line],
    );
    live.lines.push(...lines);
    const bytes = Buffer.concat([this.#unwritten, this.#encode(lines)]);
    this.#unwritten = bytes.subarray(bytes.length - bytesHeldBack);
    this.#append(bytes.subarray(0, bytes.length - bytesHeldBack));
  }

  flush() {
    this.write(0);
  }

  /** Yields wherever the agent could get a look in. */
  *rotate({ recordsBefore, lateRecords, archiveHalfWritten }) {
    const { live, setup } = this;
    this.finishArchive();
    this.write(recordsBefore);
    this.kept.push(live);
    for (const older of this.kept.slice(0, -1)) this.#move(older, this.#rotatedPath(older));
    yield;
    if (setup.method === "copytruncate") {
      fs.writeFileSync(live.placeAt(this.#rotatedPath(live)), live.bytes);
      this.clock.stamp(live.path);
      yield;
      fs.ftruncateSync(this.#fd);
      this.clock.stamp(this.file);
      this.#addGeneration().placeAt(this.file);
    } else {
      this.#move(live, this.#rotatedPath(live));
      yield;
      this.write(lateRecords);
      this.#create();
    }
    this.#begin(setup.startsEmpty ? 0 : 1);
    yield;
    const due = setup.compress && this.kept.at(setup.compress === "delayed" ? -2 : -1);
    if (!due) return;
    this.#startArchive(due);
    yield;
    if (!archiveHalfWritten) this.finishArchive();
  }

  /** Ends the live generation without keeping it: deletes it, or moves it to `path`. */
  discard(path) {
    this.flush();
    this.close();
    if (path) this.#move(this.live, path);
    else fs.rmSync(this.live.path);
    this.#create();
    this.#begin(1);
  }

  deleteOldest() {
    this.finishArchive();
    fs.rmSync(this.kept.shift().path);
  }

  /** Makes the rotated files days old. */
  age() {
    for (const [index, { path }] of this.kept.entries()) {
      const time = new Date(Date.now() - (this.kept.length - index) * DAY_MS);
      fs.utimesSync(path, time, time);
    }
  }

  finishArchive() {
    this.#finishArchive?.();
    this.#finishArchive = undefined;
  }

  close() {
    if (this.#fd !== undefined) fs.closeSync(this.#fd);
    this.#fd = undefined;
  }

  /** As gzip does it: the original stays until the archive is whole. */
  #startArchive(generation) {
    const archive = gzipSync(generation.bytes, { level: 1 });
    const { path } = generation;
    const half = archive.length >> 1;
    fs.writeFileSync(`${path}.gz`, archive.subarray(0, half));
    this.clock.stamp(`${path}.gz`);
    this.#finishArchive = () => {
      const { mode, mtimeMs } = fs.statSync(path);
      fs.appendFileSync(generation.placeAt(`${path}.gz`), archive.subarray(half));
      if (this.setup.archivesKeepTime) fs.utimesSync(generation.path, mtimeMs / 1000, mtimeMs / 1000);
      else this.clock.stamp(generation.path);
      fs.chmodSync(generation.path, mode);
      fs.rmSync(path);
      generation.isCompressed = true;
    };
  }

  #rotatedPath(generation) {
    const { dir, base, name: stem, ext } = parse(this.file);
    const { serial, token, isCompressed } = generation;
    const age = this.kept.length - this.kept.indexOf(generation);
    const name = SCHEMES[this.setup.scheme].name({ base, stem, ext, age, serial, token });
    return join(dir, isCompressed ? `${name}.gz` : name);
  }

  #move(generation, to) {
    const from = generation.path;
    if (from !== to) fs.renameSync(from, generation.placeAt(to));
  }

  #addGeneration() {
    const token = (2 ** 31 + this.random.below(2 ** 31)).toString(16);
    this.generations.push(new Generation(this.generations.length, token));
    return this.live;
  }

  #create() {
    const relinks = this.setup.method === "relink";
    const generation = this.#addGeneration();
    this.close();
    this.#fd = fs.openSync(generation.placeAt(relinks ? this.#rotatedPath(generation) : this.file), "wx");
    this.clock.stamp(generation.path);
    if (!relinks && generation.serial > 0) return;
    for (const [index, link] of this.hops.entries()) {
      fs.rmSync(link, { force: true });
      fs.symlinkSync(this.hops[index + 1] ?? generation.path, link);
    }
  }

  #begin(records) {
    if (this.setup.encoding !== "utf8") this.#append(Buffer.from("\ufeff", this.setup.encoding));
    this.#append(this.#encode(numbered("# a header that every file starts with", this.setup.headerLines)));
    this.write(records);
  }

  #encode(lines) {
    return Buffer.from(lines.map((line) => line + this.setup.lineEnd).join(""), this.setup.encoding);
  }

  #append(bytes) {
    const { live } = this;
    if (bytes.length === 0) return;
    fs.writeSync(this.#fd, bytes, 0, bytes.length, live.bytes.length);
    live.bytes = Buffer.concat([live.bytes, bytes]);
    this.clock.stamp(live.path);
  }
}
