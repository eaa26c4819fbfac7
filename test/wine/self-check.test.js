import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { after, test } from "node:test";
import { Machine } from "./harness/machine.js";
import { counter } from "./harness/pdh.js";

const machine = new Machine({ standIns: ["wevtapi", "etw", "tdh", "pdh"] });
after(() => machine.shutDown());
const { wevtapi, etw, pdh } = machine.scripts;

wevtapi.send(["channel", "Application"]);
pdh.send(
  counter("Process", "ID Process", [["node", "pid"]]),
  counter("Process", "Priority Base", [["node", "priority"]]),
);

async function selfCheck() {
  const { code, stdout, stderr } = await machine.tailrace(["self-check"]).exited;
  const left = readdirSync(machine.path("C:\\users"), { recursive: true }).concat(
    readdirSync(machine.path("C:\\stand-ins")),
  );
  assert.deepEqual(
    left.filter((name) => /tailrace/i.test(name)),
    [],
  );
  const rows = stdout.trim().split("\n").slice(1);
  return { code, printed: stdout + stderr, outcomes: rows.map((row) => row.split(/ {2,}/, 2).join(": ")) };
}

test("the self-check reads back all that it writes, and leaves no file or trace", async () => {
  const { code, outcomes, printed } = await selfCheck();
  assert.deepEqual(
    [code, outcomes],
    [0, ["Event Log: ok", "ETW: ok", "Counter: ok", "Rotated log: ok", "Queue: ok"]],
    printed,
  );
});

test("a check that Windows refuses fails with the fix, and the others go on", async () => {
  etw.send(["fail", "StartTraceW", 5, 1000]);
  const { code, outcomes, printed } = await selfCheck();
  assert.deepEqual([code, outcomes.filter((row) => !row.endsWith("ok"))], [1, ["ETW: failed"]], printed);
  assert.match(printed, /Performance Log Users/);
});
