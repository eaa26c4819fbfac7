// Events a second from the Event Log to a loopback Firehose: node perf/windows/event-log.js [EVENTS]
// The real agent runs under Wine, on a stand-in for Windows' service. That measures the agent's share only.
import { startAws } from "../../test/support/aws/endpoint.js";
import { flow } from "../../test/wine/harness/agent.js";
import { events, stringValue } from "../../test/wine/harness/event-log.js";
import { Machine } from "../../test/wine/harness/machine.js";

const count = Number(process.argv[2] ?? 200_000);
const names = Array.from({ length: 12 }, (_, index) => `Field${index}`);
const texts = names.map((name) => `the value of ${name}`);
const event = {
  message: `Event {id} happened.\r\n${names.map((name, index) => `\t${name}:\t${texts[index]}\r\n`).join("")}`,
  data: texts.map(stringValue),
  xml: `<Event><System><EventRecordID>{id}</EventRecordID></System><EventData>${names
    .map((name, index) => `<Data Name='${name}'>${texts[index]}</Data>`)
    .join("")}</EventData></Event>`,
};

const CASES = [
  ["json", {}],
  ["json", { IncludeEventData: true }],
  ["json", { EventDataByName: true }],
  ["xml2", {}],
  ["RenderedXml", {}],
];

const machine = new Machine({ standIns: ["wevtapi"] });
machine.scripts.wevtapi.send(["channel", "System"], events("System", count, event));
console.log(`${count} events, through stand-ins under Wine; not a measure of real Windows`);

for (const [index, [Format, keys]] of CASES.entries()) {
  const arrivals = [];
  let lines = 0;
  const onRecords = (records) => {
    for (const { data } of records) lines += data.toString("latin1").split(/\}\n|<\/Event>\n/).length - 1;
    arrivals.push({ lines, at: performance.now() });
  };
  const aws = await startAws({ onRecords });
  const source = { SourceType: "WindowsEventLogSource", LogName: "System", InitialPosition: 0, ...keys };
  machine.write("C:\\appsettings.json", flow(source, { Format }));
  const args = ["run", "--drain", "--config", "C:\\appsettings.json", "--state-dir", `C:\\state-${index}`];
  const { code, stderr } = await machine.tailrace(args, { env: aws.env }).exited;
  await aws.close();
  if (code !== 0 || lines !== count) throw new Error(`${lines} of ${count} events arrived\n${stderr}`);
  // From the first request to the last, which leaves the start-up out.
  const [first, last] = [arrivals[0], arrivals.at(-1)];
  const rate = Math.round(((last.lines - first.lines) / (last.at - first.at)) * 1000);
  console.log(
    `${[Format, ...Object.keys(keys)].join(" + ").padEnd(26)}${rate.toLocaleString("en-US").padStart(9)} events/s`,
  );
}
machine.shutDown();
