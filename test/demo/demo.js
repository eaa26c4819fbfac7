// npm start: generated logs go through a source, a pipe and a sink into a local Kinesis, and are read back.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Site } from "../support/agent.js";
import { startKinesalite } from "../support/kinesalite.js";

const LINES = 10_000;
const lines = Array.from({ length: LINES }, (_, number) => `order ${number} shipped in ${number % 97} ms`);

const kinesis = await startKinesalite();
await kinesis.createStream("demo", 2);
console.log(`A local Kinesis (kinesalite) is listening at ${kinesis.url}`);

const site = new Site(undefined, { env: kinesis.env }).flow({
  sink: { SinkType: "KinesisStream", StreamName: "demo" },
});
writeFileSync(join(site.logDir, "orders.log"), `${lines.join("\n")}\n`);
console.log("Running: tailrace run --drain");
const { code, stderr } = await site.drain();

const received = (await kinesis.readAll("demo")).map(({ data }) => data.toString().trimEnd());
await kinesis.close();
const intact = code === 0 && received.toSorted().join() === lines.toSorted().join();
console.log(`sent ${LINES}, received ${received.length}${intact ? ": every line arrived exactly once" : ""}`);
if (!intact) {
  console.error(`The lines differ. The agent exited with ${code}:\n${stderr}`);
  process.exitCode = 1;
}
