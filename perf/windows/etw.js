// Events a second from an ETW provider to a loopback Firehose: node perf/windows/etw.js [EVENTS]
// The real agent runs under Wine, on stand-ins for Windows' tracing. That measures the agent's share only.
import { eventInfo, f64, header, mapInfo, u16, u32, u64, wide } from "../../test/sources/etw/support.js";
import { startAws } from "../../test/support/aws/endpoint.js";
import { flow, WindowsSite } from "../../test/wine/harness/agent.js";
import { ACME_SETUP, ACME_SOURCE, schema } from "../../test/wine/harness/etw.js";
import { Machine } from "../../test/wine/harness/machine.js";

const TARGET = 20_000;
const count = Number(process.argv[2] ?? 300_000);
const FIELDS = [
  [["Number", "UInt32"], u32(0)],
  [["Url", "UnicodeString"], wide("https://web1.example.com/orders/12345?expand=items")],
  [["Verb", "UInt32", { map: "Verbs" }], u32(1)],
  [["Status", "UInt16"], u16(200)],
  [["Connection", "Pointer"], u64(0x7ffe12345678n)],
  [["Bytes", "UInt64"], u64(123_456n)],
  [["Seconds", "Double"], f64(0.0123)],
  [["User", "UnicodeString"], wide("EXAMPLE\\web")],
];
const info = eventInfo(
  FIELDS.map(([property]) => property),
  { task: "Request", message: "Request %1: %3 %2 gave %4 on %5, %6 bytes in %7 s for %8" },
);

const machine = new Machine({ standIns: ["etw", "tdh"] });
const { etw, tdh } = machine.scripts;
tdh.send(...ACME_SETUP, schema(2, info), ["map", "Verbs", mapInfo(1, [[1, "GET"]])]);
console.log(`${count} events of ${FIELDS.length} fields, through stand-ins under Wine; not a measure of real Windows`);

for (const Format of ["json", "xml"]) {
  const arrivals = [];
  const aws = await startAws({ onRecords: () => arrivals.push(performance.now()) });
  // The whole burst fits in the trace's buffers, so the agent sets the pace.
  const config = flow({ ...ACME_SOURCE, TraceBufferMB: 4096 }, { Format });
  const site = new WindowsSite({ after() {} }, machine, aws, config);
  etw.reset();
  const agent = await site.start();
  await agent.prints(/tracing Acme-Worker/);
  await site.actor("sink", ({ state }) => state === "running");
  const began = performance.now();
  etw.send(["numbered", count, header({ id: 2 }), Buffer.concat(FIELDS.map(([, bytes]) => bytes))]);
  await Promise.race([aws.arrived(count), agent.prints(/dropped \d+ events/).catch(() => {})]);
  const { stderr } = await agent.stop();
  await aws.close();
  if (aws.received !== count) throw new Error(`${aws.received} of ${count} events arrived\n${stderr}`);
  const rate = Math.round((count / (arrivals.at(-1) - began)) * 1000);
  console.log(
    `${Format.padEnd(6)}${rate.toLocaleString("en-US").padStart(9)} events/s (target ${TARGET.toLocaleString("en-US")})`,
  );
}
machine.shutDown();
process.exit();
