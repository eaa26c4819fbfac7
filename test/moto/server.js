import { execFile, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import { loopbackEnv } from "../support/env.js";

export const PYTHON = process.env.PYTHON ?? (process.platform === "win32" ? "python" : "python3");

export const hasMoto = () => spawnSync(PYTHON, ["-c", "import moto.server"]).status === 0;

/** Every record of a bucket's gzip objects, with the Hive partition of its key. */
export async function readWithPython(url, bucket) {
  const script = join(import.meta.dirname, "read-objects.py");
  return JSON.parse((await promisify(execFile)(PYTHON, [script, url, bucket], { env: loopbackEnv() })).stdout);
}

/** Starts moto on a free loopback port. */
export async function startMoto() {
  const args = ["-m", "moto.server", "-H", "127.0.0.1", "-p", "0"];
  const child = spawn(PYTHON, args, { env: loopbackEnv(), stdio: ["ignore", "ignore", "pipe"] });
  const ended = once(child, "close");
  const url = await new Promise((resolve, reject) => {
    // It logs each request here, so the pipe is read to its end.
    createInterface({ input: child.stderr }).on("line", (line) => {
      const found = line.match(/Running on (http:\/\/127\.0\.0\.1:\d+)/);
      if (found) resolve(found[1]);
    });
    ended.then(([code]) => reject(new Error(`moto ended with code ${code}`)), reject);
  });
  return {
    url,
    stop() {
      child.kill();
      return ended;
    },
  };
}
