// Runs one of these scenes in a process of its own: node child.js SCENE STATE_DIR
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { rmSync, statfsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openStore } from "#src/agent/store/store.js";
import { batchOf, changesOf, entriesIn, keptLog, ROOMY, recordsIn, refused } from "../../../support/store.js";

const [scene, stateDir] = process.argv.slice(2);
const open = () => openStore(stateDir, keptLog());
const say = (value) => console.log(JSON.stringify(value));
const large = (n) => batchOf(String(n).padEnd(300_000));
const numbersIn = (queue) => recordsIn(queue).map(Number);
const failureOf = (promise) =>
  promise.then(
    () => undefined,
    (error) => error.message,
  );

/** Appends until that fails. */
async function fill(queue) {
  for (let accepted = 0; ; accepted++) {
    const failure = await failureOf(queue.append([large(accepted)]));
    if (failure) return { accepted, failure };
  }
}

const scenes = {
  async hold() {
    say("ready");
    await once(process.stdin, "data");
    say((await failureOf(open())) ?? "held");
  },

  /** Says each number once it is queued and its bookmark saved. */
  async churn() {
    const store = await open();
    const queue = await store.openQueue("sink", ROOMY);
    for (let n = (numbersIn(queue).at(-1) ?? 0) + 1; ; n += 2) {
      await queue.append([large(n), large(n + 1)]);
      await store.bookmarks.save(changesOf({ source: { a: n + 1, b: n + 1 } }));
      say(n + 1);
    }
  },

  async exitWhileWriting() {
    const store = await open();
    const queue = await store.openQueue("sink", ROOMY);
    await queue.append([large(1)]);
    queue.append(Array.from({ length: 20 }, () => large(2)));
    store.bookmarks.save(changesOf({ source: { a: 1 } }));
    setImmediate(() => setImmediate(() => process.exit(7)));
  },

  async fileSizeLimit() {
    const limit = (size) => execFileSync("prlimit", [`--pid=${process.pid}`, `--fsize=${size}:`]);
    const store = await open();
    const queue = await store.openQueue("sink", ROOMY);
    limit(1 << 20);
    const { accepted, failure } = await fill(queue);
    const bookmark = () => store.bookmarks.save(changesOf({ source: { small: 1, huge: "x".repeat(2 << 20) } }));
    const during = { bookmark: await failureOf(bookmark()), bookmarks: store.bookmarks.load("source").size };
    limit(0);
    during.append = await failureOf(queue.append([large(99)]));
    during.setAside = await failureOf(store.setAside("sink", [refused("a")]));
    await queue.settle(queue.read(0).id);
    during.queued = numbersIn(queue);
    limit("unlimited");
    await queue.append([large(accepted)]);
    await bookmark();
    await store.setAside("sink", [refused("b")]);
    await store.close();
    say({ accepted, failure, ...during });
  },

  /** The state directory's parent is a small file system. */
  async fullDisk() {
    const hog = join(stateDir, "..", "hog");
    let store = await open();
    const { accepted, failure } = await fill(await store.openQueue("sink", ROOMY));
    await store.bookmarks.save(changesOf({ source: { a: 1 } }));
    await store.close();
    const { bavail, bsize } = statfsSync(stateDir);
    writeFileSync(hog, Buffer.alloc(bavail * bsize));
    const fresh = await failureOf(openStore(join(stateDir, "..", "fresh"), keptLog()));
    store = await open();
    const queue = await store.openQueue("sink", ROOMY);
    const drained = numbersIn(queue);
    for (const { id } of entriesIn(queue)) await queue.settle(id);
    rmSync(hog);
    await queue.append([large(-1)]);
    say({ accepted, failure, fresh, drained, after: numbersIn(queue) });
    await store.close();
  },
};

await scenes[scene]();
