import { after, test } from "node:test";
import { Machine } from "./harness/machine.js";

const machine = new Machine({ standIns: ["wevtapi"], env: { TZ: "UTC" } });
after(() => machine.shutDown());

for (const [subject, file] of [
  ["reading the Event Log", "guest/event-log-reading.js"],
  ["faults of the Event Log", "guest/event-log-faults.js"],
]) {
  test(subject, (t) => {
    machine.scripts.wevtapi.reset();
    return machine.runSuite(t, new URL(file, import.meta.url));
  });
}
