import assert from "node:assert/strict";
import { appendFileSync, copyFileSync, renameSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { Site } from "../support/agent.js";

/** A running agent that prints each line with the time of its reading, and a writer that appends a line every 5 ms. */
async function trickle(t, BufferInterval) {
  const sink = { SinkType: "Console", BufferInterval, TextDecoration: "{_record} {timestamp:HHmmssfff}" };
  const site = new Site(t).flow({ sink });
  const log = join(site.logDir, "app.log");
  const agent = await site.start();
  const arrived = () => [...agent.stdout.matchAll(/^line (\d+) (\d+)\r?\n/gm)];
  let count = 0;
  return {
    ...{ site, sink, agent, log },
    async write(ms) {
      for (const endAt = performance.now() + ms; performance.now() < endAt; await sleep(5)) {
        appendFileSync(log, `line ${count++}\n`);
      }
    },
    /** Waits for every line. Gives how many reads there have been. */
    async reads() {
      await agent.until(() => new Set(arrived().map(([, number]) => number)).size === count);
      return new Set(arrived().map(([, , time]) => time)).size;
    },
  };
}

test("a trickle is read a few times a second, also when a reload has made its sink patient", async (t) => {
  const { site, sink, agent, write, reads } = await trickle(t, 0.01);
  await write(4000);
  site.flow({ sink: { ...sink, BufferInterval: 1 } });
  await agent.logged(/new configuration is applied/);
  const before = await reads();
  await write(2000);
  const more = (await reads()) - before;
  assert.ok(more <= 9, `${more} reads`);
});

const ROTATIONS = {
  rename: renameSync,
  "copy and truncate"(from, to) {
    copyFileSync(from, to);
    truncateSync(from);
  },
};

for (const [name, rotate] of Object.entries(ROTATIONS)) {
  test(`several rotations by ${name} between two reads lose nothing`, async (t) => {
    const { site, log, write, reads } = await trickle(t, 1);
    await write(3000);
    await reads();
    await write(1000);
    for (const generation of [1, 2, 3]) {
      rotate(log, `${log}-2024030${generation}`);
      await write(40);
    }
    await reads();
    assert.equal((await site.actor("source")).losses, 0);
  });
}
