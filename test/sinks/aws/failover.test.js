import assert from "node:assert/strict";
import { test } from "node:test";
import { seededRandom } from "#src/base/random.js";
import { Failover } from "#src/sinks/aws/failover.js";
import { failoverOptions } from "#src/sinks/aws/options.js";
import { readOptions } from "../../support/options.js";
import { contextOf } from "../../support/records.js";
import { NO_KEYS, numbered, openSink, useAws, useEnv } from "./harness.js";

function simulate(given, { distances, random } = {}) {
  const settings = {
    FailoverStrategy: "PriorityFailover",
    SupportedRegions: ["a", "b", "c"],
    MaxErrorsCountBeforeFailover: 2,
  };
  const world = { minutes: 0, moves: [] };
  world.failover = new Failover(readOptions({ options: failoverOptions }, { ...settings, ...given }), {
    log: contextOf().log,
    home: async () => "home",
    roundTripMs: async (region) => distances[region],
    moveTo: (region) => world.moves.push(region),
    now: () => world.minutes * 60_000,
    random,
  });
  /** Plays requests, "+" for one that succeeds and "-" for one that fails, and tells where the next would go. */
  world.after = async (outcomes) => {
    for (const outcome of outcomes) {
      const round = await world.failover.begin();
      if (outcome === "+") world.failover.succeeded();
      else world.failover.failed(round);
    }
    await world.failover.begin();
    return world.moves.at(-1);
  };
  return world;
}

test("errors in a row move the sink down the list, and round again when no region is left", async () => {
  const world = simulate();
  assert.equal(await world.after("-+-+-"), "home");
  for (world.minutes = 1; world.minutes <= 8; world.minutes++) await world.after("--");
  assert.deepEqual(world.moves, ["home", "a", "b", "c", "home", "a", "b", "c", "home"]);
});

test("requests that fail together count as one error", async () => {
  const world = simulate();
  const rounds = await Promise.all(Array.from({ length: 40 }, () => world.failover.begin()));
  for (const round of rounds) world.failover.failed(round);
  assert.deepEqual([await world.after(""), await world.after("-")], ["home", "a"]);
});

test("a long time with nothing but errors moves the sink too", async () => {
  const world = simulate({ MaxErrorsCountBeforeFailover: 30 });
  await world.after("-");
  world.minutes = 14;
  assert.equal(await world.after("-"), "home");
  world.minutes = 15;
  assert.equal(await world.after("-"), "a");
});

test("one error before a quiet spell is not a long time of errors", async () => {
  const world = simulate({ MaxErrorsCountBeforeFailover: 30 });
  await world.after("-");
  world.minutes = 20;
  assert.equal(await world.after("+"), "home");
});

test("the sink returns at the first interval after its primary has been shunned for three hours", async () => {
  const world = simulate({ MaxFailbackRetryIntervalInMinutes: 100 });
  await world.after("--");
  const regions = [];
  for (world.minutes of [100, 190, 200]) regions.push(await world.after("+"));
  assert.deepEqual(regions, ["a", "a", "home"]);
});

test("load balancing picks evenly, or by weight", async () => {
  const { next: random } = seededRandom(5);
  const tenths = async (given) => {
    const picks = [];
    for (let run = 0; run < 2000; run++) picks.push(await simulate(given, { random }).after("--"));
    return ["a", "b", "c"].map((region) => Math.round(picks.filter((pick) => pick === region).length / 200));
  };
  assert.deepEqual(await tenths({ FailoverStrategy: "LoadBalanceFailover" }), [3, 3, 3]);
  assert.deepEqual(
    await tenths({ FailoverStrategy: "WeightedLoadBalanceFailover", SupportedRegionsWeights: [1, 0, 4] }),
    [2, 0, 8],
  );
});

test("by round-trip time, the nearest region is the primary and the next nearest the fallback", async () => {
  const world = simulate(
    { FailoverStrategy: "RoundTripTimeBasedFailover" },
    { distances: { a: Infinity, b: 30, c: 10 } },
  );
  assert.deepEqual([await world.after(""), await world.after("--")], ["c", "b"]);
  world.minutes = 180;
  assert.equal(await world.after(""), "c");
});

const FAILOVER = { FailoverEnabled: true, SupportedRegions: ["us-west-2"], MaxErrorsCountBeforeFailover: 2 };

test("errors and wholly refused requests move a real sink; bad records, old tokens and partial refusals do not", async (t) => {
  const aws = await useAws(t);
  const sink = await openSink(t, FAILOVER);
  const partly = { refuse: (_, index) => index === 0 };
  const bad = { error: "ValidationException" };
  const expired = { error: "ExpiredTokenException" };
  for (const fault of [
    partly,
    partly,
    bad,
    bad,
    expired,
    expired,
    { status: 500 },
    { refuse: () => true },
    undefined,
  ]) {
    aws.fault = () => fault;
    await sink.send(numbered(2)).catch(() => {});
  }
  assert.deepEqual(
    aws.requests.map(({ region }) => region),
    [...Array(8).fill("us-east-1"), "us-west-2"],
  );
  assert.deepEqual(sink.logged, ["moving from us-east-1 to us-west-2 after 2 errors in a row"]);
});

test("a sink without credentials stays in its region", async (t) => {
  const aws = await useAws(t, undefined, NO_KEYS);
  const sink = await openSink(t, FAILOVER);
  for (let round = 0; round < 3; round++) await assert.rejects(sink.send(), /no credentials/);
  useEnv(aws.env);
  await sink.send();
  assert.equal(aws.requests[0].region, "us-east-1");
});

test("round-trip times are measured without calling the service, and need no Region", async (t) => {
  const aws = await useAws(t, undefined, { AWS_REGION: undefined });
  await (await openSink(t, { ...FAILOVER, FailoverStrategy: "RoundTripTimeBasedFailover" })).send();
  assert.deepEqual(
    aws.requests.map(({ operation, region }) => `${operation} ${region}`),
    ["PutRecords us-west-2"],
  );
  assert.equal(aws.connections, 2);
});
