// The faults that come from outside the agent. Each resolves when it is over.
import { spawnSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";

/** Makes one destination misbehave for a while. */
const atDestination = (fault) => async (rig, random) => {
  const { aws } = random.pick(rig.sinks);
  aws.fault = () => fault(random);
  await sleep(500 + random.below(2000));
  aws.fault = undefined;
};

/** With a file size limit of 0, every write that the agent makes to a file fails, as on a full disk. */
const limitFiles = (pid, bytes) => spawnSync("prlimit", ["--pid", pid, `--fsize=${bytes}:`]).status === 0;

export const canFillDisk = () => limitFiles(process.pid, "unlimited");

export const FAULTS = {
  sigkill: (rig) => rig.killAndRestart(),
  rotate: async (rig, random) => random.pick(rig.writers).rotate(random.below(2) === 0),
  throttle: atDestination((random) =>
    random.below(4) === 0 ? { error: "ThrottlingException" } : { refuse: () => random.below(3) === 0 },
  ),
  reset: atDestination((random) => (random.below(2) === 0 ? { reset: random.pick(["before", "after"]) } : undefined)),
  stall: atDestination((random) => ({ stall: random.pick(["before", "after"]) })),
  async outage(rig, random) {
    const { aws } = random.pick(rig.sinks);
    aws.outage = true;
    await sleep(1000 + random.below(4000));
    aws.outage = false;
  },
  async "full-disk"(rig, random) {
    const { pid } = rig.agent.child;
    limitFiles(pid, 0);
    // An outage too, so that the agent needs the disk.
    await FAULTS.outage(rig, random);
    limitFiles(pid, "unlimited");
  },
};
