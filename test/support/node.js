// A simulated node: container logs as the kubelet, containerd and Docker lay them out, write and rotate them.

import { createHash, randomUUID } from "node:crypto";
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { gzipSync } from "node:zlib";

let ticks = 0;
/** Never the same twice. */
const timeNow = () => new Date().toISOString().replace("Z", `${String(ticks++ % 1e6).padStart(6, "0")}Z`);

export const cri = (text, { stream = "stdout", partial = false, time = timeNow() } = {}) =>
  `${time} ${stream} ${partial ? "P" : "F"} ${text}\n`;

export const docker = (text, { stream = "stdout", partial = false, time = timeNow() } = {}) =>
  `${JSON.stringify({ log: partial ? text : `${text}\n`, stream, time })}\n`;

/** The entries of one line, which a runtime splits at `size` characters. */
export function entriesOf(format, text, { stream, size = 16_384 } = {}) {
  const count = Math.max(1, Math.ceil(text.length / size));
  const piece = (_, n) => format(text.slice(n * size, (n + 1) * size), { stream, partial: n < count - 1 });
  return Array.from({ length: count }, piece);
}

class Container {
  constructor(file, format) {
    Object.assign(this, { file, format });
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, "");
  }

  append(...entries) {
    appendFileSync(this.file, entries.join(""));
    return this;
  }

  print(...lines) {
    return this.append(...lines.flatMap((line) => entriesOf(this.format, line)));
  }
}

export class Pod extends Container {
  #rotations = 0;

  constructor(root, name, { namespace = "shop", container = "app", format = cri } = {}) {
    super(join(root, `${namespace}_${name}_${randomUUID()}`, container, "0.log"), format);
  }

  /** Compresses the earlier files and renames the live one. `last` is written before the runtime opens the new one. */
  rotate(...last) {
    for (const name of readdirSync(dirname(this.file)).filter((each) => /\.log\.[\d-]+$/.test(each))) {
      const old = join(dirname(this.file), name);
      writeFileSync(`${old}.tmp`, gzipSync(readFileSync(old)));
      renameSync(`${old}.tmp`, `${old}.gz`);
      rmSync(old);
    }
    const rotated = `${this.file}.20240305-${100_000 + this.#rotations++}`;
    renameSync(this.file, rotated);
    if (last.length > 0) appendFileSync(rotated, last.join(""));
    writeFileSync(this.file, "");
  }

  remove() {
    rmSync(dirname(dirname(this.file)), { recursive: true });
  }
}

export class DockerContainer extends Container {
  constructor(root, name) {
    const id = createHash("sha256").update(name).digest("hex");
    super(join(root, id, `${id}-json.log`), docker);
    this.id = basename(dirname(this.file));
  }

  rotate(...last) {
    this.append(...last);
    let count = 1;
    while (existsSync(`${this.file}.${count}`)) count++;
    for (; count > 0; count--) renameSync(count > 1 ? `${this.file}.${count - 1}` : this.file, `${this.file}.${count}`);
    writeFileSync(this.file, "");
  }
}
