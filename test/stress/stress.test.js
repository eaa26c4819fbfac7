import assert from "node:assert/strict";
import { test } from "node:test";
import { canFillDisk, FAULTS } from "./faults.js";
import { REQUEST_RECORDS, REQUESTS_IN_FLIGHT } from "./layout.js";
import { passed, stress } from "./stress.js";

const verdict = ({ gaps, mangled, strayed, findings, deaths }) => ({ gaps, mangled, strayed, findings, deaths });
const CLEAN = { gaps: [], mangled: 0, strayed: 0, findings: [], deaths: [] };

test("a short run under faults and edits loses and mangles nothing", async () => {
  const faults = Object.keys(FAULTS).filter((name) => name !== "full-disk" || canFillDisk());
  const chaos = "kill,throw,hang,oom:400";
  const result = await stress({ seed: 1, seconds: 6, rate: 2000, faults, chaos, actorFaults: 10, kills: 2, edits: 20 });
  assert.deepEqual(verdict(result), CLEAN);
});

test("faults of sources and pipes cause no duplicates, even across rotations", async () => {
  const chaos = { chaos: "kill,throw:100", chaosOnly: "source,pipe", actorFaults: 30 };
  const result = await stress({ seed: 2, seconds: 3, rate: 4000, faults: ["rotate"], ...chaos });
  assert.deepEqual({ ...verdict(result), duplicated: result.duplicated }, { ...CLEAN, duplicated: 0 });
});

test("faults of sinks repeat no more than the requests in flight", async () => {
  const chaos = { chaos: "kill,throw:300", chaosOnly: "sink", actorFaults: 8 };
  const result = await stress({ seed: 3, seconds: 3, rate: 20_000, faults: [], ...chaos });
  assert.deepEqual(verdict(result), CLEAN);
  assert.ok(
    result.duplicated <= result.actorFaults.sink * REQUEST_RECORDS * REQUESTS_IN_FLIGHT,
    `${result.duplicated}`,
  );
});

test("the checks notice false health and counters that do not add up", async () => {
  const tamper = ({ service }) => {
    const status = service.status.bind(service);
    const miscount = (actor) => ({ ...actor, filtered: actor.filtered + 1 });
    service.status = async () => {
      const real = await status();
      return real && { ...real, healthy: false, actors: real.actors.map(miscount) };
    };
  };
  const result = await stress({ seed: 5, seconds: 1, rate: 200, faults: [], tamper, giveUpMs: 8000 });
  for (const finding of [/unhealthy while all flows/, /a pipe's counters do not add up/, /not healthy .* at the end/]) {
    assert.match(result.findings.join(), finding);
  }
  assert.equal(passed(result), false);
});

test("the audit notices a lost, a repeated and a mangled record", async () => {
  const tamper = ({ destinations: [{ audit }] }) => {
    const receive = audit.receive.bind(audit);
    audit.receive = (text, request) => {
      if (text.startsWith("a 7 ")) return;
      if (text.startsWith("a 8 ")) receive(text, request);
      receive(text.startsWith("b 9 ") ? text.replace("é", "e") : text, request);
    };
  };
  const result = await stress({ seed: 4, seconds: 1, rate: 200, faults: [], tamper, giveUpMs: 4000 });
  assert.deepEqual([result.lost, result.duplicated, result.mangled], [2, 1, 1]);
  assert.equal(passed(result), false);
});
