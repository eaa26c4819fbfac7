import assert from "node:assert/strict";
import { test } from "node:test";
import { SinkAccount } from "#src/agent/supervisor/sink-account.js";
import { Counters } from "#src/contracts/counters.js";
import { Ring } from "#src/transport/ring/ring.js";

function queueOf(records) {
  const ring = Ring.create(1 << 16);
  ring.addReader();
  return { ring, finished: 0, status: { batches: Math.sign(records), records, bytes: records, full: false } };
}

test("a reload, which closes a sink's queue for a moment, neither hides a standstill nor adds to its counts", (t) => {
  const clock = t.mock.method(performance, "now");
  const account = new SinkAccount();
  const own = { id: "sink", config: "default", kind: "sink", state: "running", ...new Counters().read() };
  const statusAt = (seconds, queues) => {
    clock.mock.mockImplementation(() => seconds * 1000);
    return account.status({ own, links: [], queues, needsOperator: false, patienceMs: 0 });
  };
  const queues = [queueOf(100), queueOf(0)];
  account.noteOpened(queues);
  assert.equal(statusAt(0, queues).problem, undefined);

  account.noteClosed(queues);
  assert.equal(statusAt(15, []).problem, undefined);
  account.noteOpened(queues);
  const { problem, received } = statusAt(21, queues);
  assert.match(problem, /no progress for 21 ?s, with 100 records waiting/);
  assert.equal(received, 100);
});
