import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { setImmediate as nextTurn } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { MessageChannel, Worker } from "node:worker_threads";
import { Peer } from "#src/runtime/actors/peer.js";

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");

const SERVER = `
  const { workerData } = require("node:worker_threads");
  import(workerData.module).then(({ Peer }) => {
    globalThis.peer = new Peer(workerData.port, { double: (n) => n * 2, never: () => new Promise(() => {}) });
  });`;

function connect() {
  const { port1, port2: port } = new MessageChannel();
  const workerData = { port, module: import.meta.resolve("#src/runtime/actors/peer.js") };
  return {
    peer: new Peer(port1, {}),
    port: port1,
    worker: new Worker(SERVER, { eval: true, workerData, transferList: [port] }),
  };
}

test("a thousand calls to workers that die all settle, and their ports close", async () => {
  for (let round = 0; round < 10; round++) {
    const { peer, port, worker } = connect();
    const closed = once(port, "close");
    const calls = Promise.allSettled(Array.from({ length: 100 }, () => peer.call("never", [])));
    collectGarbage();
    assert.equal(await peer.call("double", [round]), round * 2);
    await worker.terminate();
    peer.markGone("it died");
    assert.deepEqual(
      (await calls).map(({ reason }) => reason.message),
      Array(100).fill("it died"),
    );
    await assert.rejects(peer.call("double", [1]), /it died/);
    await closed;
  }
});

test("a call that is not answered is rejected at its deadline", async (t) => {
  const { peer, worker } = connect();
  t.after(() => worker.terminate());
  await assert.rejects(peer.call("never", [], 20), /"never" got no answer within 20 ms/);
});

test("what a peer exposed is let go once the other end has died, even if it refers to the peer", async () => {
  const livedOnce = async () => {
    const { port1, port2 } = new MessageChannel();
    const local = {};
    local.peer = new Peer(port1, local);
    port2.close();
    await once(port1, "close");
    return new WeakRef(local);
  };
  const local = await livedOnce();
  // A weak reference holds its target until the turn ends.
  await nextTurn();
  collectGarbage();
  assert.equal(local.deref(), undefined);
});
