import assert from "node:assert/strict";
import { after, test } from "node:test";
import { startAws } from "../support/aws/endpoint.js";
import { flow, linesIn, WindowsSite } from "./harness/agent.js";
import { obey } from "./harness/event-log.js";
import { Machine, until } from "./harness/machine.js";
import { counter } from "./harness/pdh.js";

const machine = new Machine({ standIns: ["pdh"] });
const aws = await startAws();
after(() => machine.shutDown());
after(() => aws.close());

test("an endless loop is found from the machine's load alone", async (t) => {
  machine.write("C:\\logs\\a.log", "a line\n");
  const site = new WindowsSite(t, machine, aws, flow(linesIn("C:\\logs")));
  const agent = await site.start("--chaos", "hang:1000", "--chaos-only", "pipe");
  t.diagnostic((await agent.prints(/it hung: no heartbeat for \d+ s/))[0]);
});

test("a counter call that never returns does not keep a stop from ending with 0", async (t) => {
  const { pdh } = machine.scripts;
  pdh.send(counter(["LogicalDisk", "LogicalDisk"], ["Disk Reads/sec", "Disk Reads/sec"], [["C:", 1]]));
  const Categories = [{ Category: "LogicalDisk", Instances: "C:", Counters: ["Disk *"] }];
  const config = flow({ SourceType: "WindowsPerformanceCounterSource", Categories, Interval: 0.2 });
  const agent = await new WindowsSite(t, machine, aws, config).start();
  await until(async () => (await obey(pdh)).collections > 0);
  pdh.send(["delay", "PdhCollectQueryData", 600_000, 1]);
  await until(() => pdh.journal.includes("delaying PdhCollectQueryData"));
  const { code, stderr } = await agent.stop();
  assert.match(stderr, /is abandoned/);
  assert.equal(code, 0);
});
