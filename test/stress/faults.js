// The faults that come from outside the agent. Each has `rest`, the range of seconds between two of its kind, and
// `strike`, which resolves when it is over.
import { spawnSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { REQUEST_TIMEOUT_MS } from "./layout.js";

/** 400 kbit/s. */
const SLOW_BYTES_PER_MS = 50;

/** One that a pipe leads to. */
const busyDestination = (rig, random) => random.pick(rig.layout.pipes).sink.destination;

/** Makes one destination misbehave for a while. */
function misbehave(rig, random, name, effect, during = sleep(500 + random.below(2000))) {
  const destination = busyDestination(rig, random);
  return rig.journal.during(name, destination, () => destination.suffer(name, effect, during));
}

function outage(rig, random) {
  const destination = busyDestination(rig, random);
  return rig.journal.during("outage", destination, () => destination.goDown(sleep(1000 + random.below(4000))));
}

/** Deletes the rotated logs whose every line was read some seconds ago. Returns whether there were any. */
function deleteRead({ writers, reading, journal }) {
  const files = writers.flatMap((writer) => writer.deleteBefore(reading.of(writer).safe));
  for (const { file, end } of files) journal.note("delete", `${file.split(/[\\/]/).slice(-2).join("/")}, up to ${end}`);
  return files.length > 0;
}

/** With a file size limit of 0, every write that the agent makes to a file fails, as on a full disk. */
const limitFiles = (pid, bytes) => spawnSync("prlimit", ["--pid", pid, `--fsize=${bytes}:`]).status === 0;

export const canFillDisk = () => limitFiles(process.pid, "unlimited");

export const FAULTS = {
  // In bursts, so that some processes live long enough for what takes time.
  sigkill: {
    rest: [1, 14],
    async strike(rig, random) {
      for (let left = 1 + random.below(8); left > 0 && rig.spared === 0 && rig.goesOn(); left--) {
        await rig.service.restart("sigkill");
        await sleep(random.below(2000));
      }
    },
  },
  rotate: {
    rest: [0.5, 4],
    harmless: true,
    strike(rig, random) {
      const [writer, byCopying] = [random.pick(rig.writers), random.below(2) === 0];
      writer.rotate(byCopying);
      rig.journal.note("rotate", `${writer.name} at ${writer.written}${byCopying ? ", by copying" : ""}`);
    },
  },
  delete: {
    rest: [0.5, 2],
    harmless: true,
    async strike(rig, random) {
      const thenKill = random.below(2) === 0 && rig.faults.includes("sigkill");
      if (deleteRead(rig) && thenKill && rig.spared === 0) await rig.service.restart("sigkill");
    },
  },
  // With nothing written, the actors come to rest and their counters can be checked.
  quiet: {
    rest: [10, 40],
    harmless: true,
    async strike(rig) {
      rig.quiet = true;
      await rig.journal.during("quiet", undefined, () => sleep(3000));
      rig.quiet = false;
    },
  },
  throttle: {
    rest: [4, 24],
    strike: (rig, random) =>
      misbehave(rig, random, "throttle", () =>
        rig.noise.below(4) === 0 ? { error: "ThrottlingException" } : { refuse: () => rig.noise.below(3) === 0 },
      ),
  },
  // The process lives through it, for its health to be judged. At the end, only the queue can have the oldest records.
  "long-throttle": {
    rest: [40, 100],
    long: true,
    strike(rig, random) {
      const isTotal = random.below(2) === 0;
      const during = rig.spare(isTotal ? 32_000 : 20_000).then(async () => {
        if (rig.faults.includes("delete")) deleteRead(rig);
        if (rig.faults.includes("sigkill") && rig.spared === 0) await rig.service.restart("sigkill");
      });
      const refuse = () => isTotal || rig.noise.below(20) > 0;
      return misbehave(rig, random, "long-throttle", () => ({ refuse }), during);
    },
  },
  "slow-line": {
    rest: [20, 60],
    long: true,
    strike(rig, random) {
      let open = 0;
      const crawl = async ({ bytes }) => {
        const takesMs = (bytes * ++open) / SLOW_BYTES_PER_MS;
        await sleep(Math.min(takesMs, REQUEST_TIMEOUT_MS));
        open--;
        return takesMs > REQUEST_TIMEOUT_MS ? { stall: "before" } : { late: takesMs > REQUEST_TIMEOUT_MS - 500 };
      };
      return misbehave(rig, random, "slow-line", crawl, rig.wait(5000 + random.below(15_000)));
    },
  },
  reset: {
    rest: [4, 24],
    strike: (rig, random) =>
      misbehave(rig, random, "reset", () => rig.noise.pick([{}, {}, { reset: "before" }, { reset: "after" }])),
  },
  stall: {
    rest: [4, 24],
    strike: (rig, random) => misbehave(rig, random, "stall", () => ({ stall: rig.noise.pick(["before", "after"]) })),
  },
  outage: { rest: [4, 24], strike: outage },
  "full-disk": {
    rest: [20, 60],
    async strike(rig, random) {
      const pid = rig.service.agent?.child.pid;
      if (!pid) return;
      rig.diskFullAt = Infinity;
      rig.reading.forget();
      limitFiles(pid, 0);
      // An outage too, so that the agent needs the disk.
      await rig.journal.during("full-disk", undefined, () => outage(rig, random));
      if (rig.service.agents.at(-1).child.pid === pid) limitFiles(pid, "unlimited");
      rig.diskFullAt = performance.now();
    },
  },
  // No fault: a spell in which none begins, and so health must turn good.
  calm: {
    rest: [60, 120],
    long: true,
    async strike(rig) {
      while (rig.spared > 0) await sleep(100);
      rig.calm = true;
      await rig.endChaos();
      await rig.journal.during("calm", undefined, () => rig.spare(18_000));
      rig.calm = false;
      if (rig.chaos && rig.goesOn()) await rig.service.restart("clean restart");
    },
  },
};
