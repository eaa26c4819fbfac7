import { closeSync, existsSync, fstatSync, openSync, renameSync, writeSync } from "node:fs";
import type { LogDestination } from "../../base/log/logger.js";

/**
 * A log that moves to FILE.1, FILE.2 and so on as it fills. Writes are synchronous, so that the line that explains a
 * crash is out before it. A failure costs the line, never the agent.
 */
export class RollingLogFile implements LogDestination {
  #fd: number | undefined;
  #bytes = 0;

  constructor(
    readonly file: string,
    readonly maxBytes = 10 << 20,
    readonly olderFiles = 4,
  ) {}

  write(line: string): void {
    try {
      this.#fd ??= this.#open();
      if (this.#bytes > 0 && this.#bytes + Buffer.byteLength(line) > this.maxBytes) this.#roll(this.#fd);
      this.#bytes += writeSync(this.#fd, line);
    } catch {
      // There is nowhere left to say so. The next line tries again.
    }
  }

  #open(): number {
    const fd = openSync(this.file, "a");
    this.#bytes = fstatSync(fd).size;
    return fd;
  }

  #roll(fd: number): void {
    const older = (age: number) => `${this.file}.${age}`;
    try {
      // This one first: if a viewer holds it, the older files must not move either.
      renameSync(this.file, older(0));
      for (let age = this.olderFiles; age > 0; age--)
        if (existsSync(older(age - 1))) renameSync(older(age - 1), older(age));
    } catch {
      // Windows refuses to rename a file that is open elsewhere. This one grows until a later line finds it free.
    }
    this.#fd = undefined;
    closeSync(fd);
    this.#fd = this.#open();
  }
}
