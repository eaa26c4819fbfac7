import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";

/** Starts a scene of child.js, under the command `wrapper` if there is one. `next` gives what it says. */
export function play(t, scene, stateDir, wrapper = []) {
  const [command, ...args] = [...wrapper, process.execPath, join(import.meta.dirname, "child.js"), scene, stateDir];
  const child = spawn(command, args);
  let stderr = "";
  child.stderr.on("data", (text) => {
    stderr += text;
  });
  const exited = once(child, "close");
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const kill = () => {
    child.kill("SIGKILL");
    return exited;
  };
  t.after(kill);
  async function next() {
    const { value } = await lines.next();
    if (value === undefined) throw new Error(`the child ended with ${await exited}: ${stderr}`);
    return JSON.parse(value);
  }
  return { child, exited, kill, next };
}

/** Test options that skip unless this command works here. */
export const needs = (command, ...args) => ({
  skip: spawnSync(command, args).status !== 0 && `needs ${command} ${args.join(" ")}`,
});
