import { appendFileSync, copyFileSync, mkdirSync, renameSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { recordFor } from "./records.js";

/** An application that logs numbered records and rotates its file. Rotated files do not match `*.log`. */
export class Writer {
  #rotations = 0;

  constructor(root, source, written) {
    this.source = source;
    this.written = written;
    this.dir = join(root, source);
    this.file = join(this.dir, "app.log");
    written[source] = 0;
    mkdirSync(this.dir);
    appendFileSync(this.file, "");
  }

  writeUpTo(count) {
    let text = "";
    while (this.written[this.source] < count) text += `${recordFor(this.source, this.written[this.source]++)}\n`;
    appendFileSync(this.file, text);
  }

  rotate(byCopying) {
    const rotated = `${this.file}.${++this.#rotations}`;
    if (byCopying) {
      copyFileSync(this.file, rotated);
      truncateSync(this.file);
    } else {
      renameSync(this.file, rotated);
      appendFileSync(this.file, "");
    }
  }
}
